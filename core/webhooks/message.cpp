#include "core/webhooks/message.hpp"

#include "core/audit/shapes.hpp"
#include "core/base/crypto.hpp"
#include "core/base/json.hpp"
#include "core/base/text.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

constexpr std::string_view signingSecretMarker = "whsec_";

std::string base64WithPadding(std::string_view bytes) {
    std::string text = toBase64(bytes, Base64::standard);
    text.append((4 - text.size() % 4) % 4, '=');
    return text;
}

/// With part of the hash, since a failover that loses events gives their ids to others.
std::string markOf(const Parcel& parcel) {
    return fmt::format("{}_{}", parcel.id, toHex(std::span(parcel.hash).first(8)));
}

} // namespace

Parcel::Parcel(const AuditEvent& event)
    : id(event.id), hash(event.hash), createdAt(event.createdAt), tenantId(event.tenantId), action(event.action) {
    constexpr std::size_t usualFieldBytes = 512;
    json.reserve(usualFieldBytes + event.metadata.size());
    appendJson(json, event);
    json = printableJson(std::move(json));
}

WebhookMessage composeMessage(WebhookFormat format, std::span<const SharedParcel> parcels) {
    const Parcel& first = *parcels.front();
    std::string body;
    if (format == WebhookFormat::standard) {
        ObjectWriter(body)
            .text("type", first.action)
            .plain("timestamp", formatInstant(first.createdAt))
            .raw("data", first.json)
            .finish();
        return {"evt_" + markOf(first), "application/json", std::move(body)};
    }
    body.reserve(parcels.size() * (first.json.size() + 1));
    for (const SharedParcel& parcel : parcels) {
        body.append(parcel->json).append("\n");
    }
    return {fmt::format("batch_{}_{}", first.id, markOf(*parcels.back())), "application/x-ndjson", std::move(body)};
}

std::string mintSigningSecret() {
    return std::string(signingSecretMarker) + base64WithPadding(randomBytes(32));
}

std::string signMessage(const WebhookMessage& message, std::string_view timestamp, std::string_view secret) {
    const std::string key = fromBase64(secret.substr(signingSecretMarker.size())).value_or("");
    const Digest mac = hmacSha256(key, fmt::format("{}.{}.{}", message.id, timestamp, message.body));
    return "v1," + base64WithPadding({reinterpret_cast<const char*>(mac.data()), mac.size()});
}

} // namespace tenantctl
