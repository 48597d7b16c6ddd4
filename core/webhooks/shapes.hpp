#pragma once

#include "core/base/fields.hpp"
#include "core/webhooks/endpoints.hpp"
#include "core/webhooks/retry.hpp"
#include "core/webhooks/steering.hpp"

#include <cstdint>
#include <string>

// Endpoints as the API and `--json` spell them.

namespace tenantctl {

enum class WebhookState : std::uint8_t { active, failing, paused };

constexpr auto enumNames(WebhookState /*tag*/) {
    return std::array{"active", "failing", "paused"};
}

WebhookState stateOf(const Webhook& webhook);

Json toJson(const WebhookStatus& status);
Json toJson(const Attempt& attempt);
Json toJson(const View& view, const SkippedEvent& skipped);

/// The only shape that holds the secret.
Json withSigningSecret(const WebhookStatus& status, const std::string& secret);

/// The fields that a file for `apply` has too: neither the tenant, which it names by slug, nor the header.
WebhookUpdate readWebhookTerms(Fields& fields);
WebhookUpdate readWebhookUpdate(Fields& fields);
WebhookCreate readWebhookCreate(Fields& fields);
SkipRequest readSkipRequest(Fields& fields);
SecretRotation readSecretRotation(Fields& fields);

} // namespace tenantctl
