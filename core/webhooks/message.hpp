#pragma once

#include "core/base/time.hpp"
#include "core/model/event.hpp"
#include "core/model/webhook.hpp"

#include <memory>
#include <span>
#include <string>
#include <string_view>

// What goes over the wire, after Standard Webhooks.

namespace tenantctl {

/// An event on its way out. Endpoints that get the same event share one.
struct Parcel {
    explicit Parcel(const AuditEvent& event);

    EventId id;
    Digest hash;
    Instant createdAt;
    std::optional<TenantId> tenantId;
    std::string action;
    std::string json;
};

using SharedParcel = std::shared_ptr<const Parcel>;

struct WebhookMessage {
    std::string id;
    std::string_view contentType;
    std::string body;
};

/// Takes one parcel for `standard`, and any number for `jsonl`. The same parcels always make the same message.
WebhookMessage composeMessage(WebhookFormat format, std::span<const SharedParcel> parcels);

/// `whsec_` and 32 random bytes in base64.
std::string mintSigningSecret();

/// `v1,` and the HMAC of the id, the time and the body.
std::string signMessage(const WebhookMessage& message, std::string_view timestamp, std::string_view secret);

} // namespace tenantctl
