#pragma once

#include "core/net/http_client.hpp"
#include "core/runtime/clock.hpp"
#include "core/webhooks/message.hpp"
#include "core/webhooks/options.hpp"
#include "core/webhooks/retry.hpp"

#include <functional>
#include <optional>
#include <string>

namespace tenantctl {

/// Makes the signed requests for one endpoint, and reads their answers.
class WebhookRequests {
public:
    /// Throws if the endpoint's secrets cannot be opened.
    WebhookRequests(const Webhook& webhook, const WebhookOptions& options, const Clock& clock);

    /// Throws if the URL is refused. `mayStillSend` is asked once more when the connection stands, just before the
    /// request goes out.
    [[nodiscard]] HttpRequest make(WebhookMessage message, std::function<bool()> mayStillSend = {}) const;

    /// `getAnswer` throws if none came.
    [[nodiscard]] Attempt judge(const std::function<HttpAnswer()>& getAnswer) const;

private:
    [[nodiscard]] HttpRequest signedRequest(WebhookMessage message) const;

    std::string url_;
    std::string headerName_;
    std::optional<Instant> previousSecretUntil_;
    OpenSecrets secrets_;
    const WebhookOptions& options_;
    const Clock& clock_;
};

} // namespace tenantctl
