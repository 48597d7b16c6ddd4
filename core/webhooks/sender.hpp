#pragma once

#include "core/net/http_client.hpp"
#include "core/runtime/clock.hpp"
#include "core/webhooks/message.hpp"
#include "core/webhooks/options.hpp"
#include "core/webhooks/retry.hpp"

#include <functional>
#include <mutex>
#include <optional>
#include <string>

namespace tenantctl {

/// Signs messages and posts them to one endpoint, one at a time, over a connection that it keeps.
class WebhookSender {
public:
    /// Throws if the endpoint's secrets cannot be opened.
    WebhookSender(const Webhook& webhook, const WebhookOptions& options, const Clock& clock);

    /// `mayStillSend` is asked once more when the connection stands, just before the request goes out.
    Attempt post(WebhookMessage message, const std::function<bool()>& mayStillSend = {});

    /// From any thread: ends the running `post`, and fails every later one.
    void cancel();

private:
    [[nodiscard]] HttpRequest signedRequest(WebhookMessage message) const;
    HttpClient& client();

    std::string url_;
    std::string headerName_;
    std::optional<Instant> previousSecretUntil_;
    OpenSecrets secrets_;
    const WebhookOptions& options_;
    const Clock& clock_;

    std::mutex mutex_;
    bool cancelled_ = false;
    std::optional<HttpClient> client_; ///< Made at first use, so that an idle endpoint takes no descriptors.
};

} // namespace tenantctl
