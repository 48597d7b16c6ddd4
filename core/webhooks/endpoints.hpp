#pragma once

#include "core/base/fields.hpp"
#include "core/change.hpp"
#include "core/webhooks/backlog.hpp"
#include "core/webhooks/message.hpp"
#include "core/webhooks/options.hpp"
#include "core/webhooks/secret_header.hpp"

#include <chrono>
#include <optional>
#include <string>
#include <vector>

// Making, changing and deleting endpoints. Each is named by its name or its id.

namespace tenantctl {

/// What is left out stays as it is.
struct WebhookUpdate {
    std::optional<std::string> url;
    std::optional<WebhookFormat> format;
    std::optional<std::vector<std::string>> actions;
    Patch<TenantId> tenantId;
    std::optional<OriginChoice> origin;
    Patch<SecretHeader> header;
    std::optional<DeliveryOrder> order;
};

struct WebhookCreate {
    std::string name;
    WebhookUpdate details;
    std::optional<EventId> after; ///< By default the head.
};

struct SecretRotation {
    Duration grace = std::chrono::days(1);
    bool force = false; ///< Drops the secrets that the key cannot open, instead of refusing.
};

/// Made before the transaction, which may run twice.
struct MintedWebhook {
    WebhookId id = WebhookId::random();
    std::string secret = mintSigningSecret();
};

struct WebhookStatus {
    Webhook webhook;
    Backlog backlog;
    bool attended = false; ///< Whether a server holds its lease.
};

Subscription subscriptionAfter(const Subscription& present, const WebhookUpdate& update);

/// One for each of its actions that it will never get, because the registry records no such thing.
std::vector<std::string> warningsAbout(const Webhook& webhook);

Webhook resolveWebhook(const View& view, const std::string& nameOrId);
WebhookStatus statusOf(const View& view, Webhook webhook);
std::vector<WebhookStatus> listWebhooks(const View& view);

// These edit a row in hand and record the event, for `apply` as well. The caller holds `lockWebhookNames`.
void lockWebhookNames(Change& change);
Webhook newWebhook(Change& change, const WebhookCreate& request, const MintedWebhook& minted,
                   const WebhookOptions& options, const std::vector<Webhook>& existing);
bool reviseWebhook(Change& change, Webhook& webhook, const WebhookUpdate& update, const WebhookOptions& options);

Webhook createWebhook(Change& change, const WebhookCreate& request, const MintedWebhook& minted,
                      const WebhookOptions& options);
Webhook updateWebhook(Change& change, const std::string& nameOrId, const WebhookUpdate& update,
                      const WebhookOptions& options);
Webhook rotateWebhookSecret(Change& change, const std::string& nameOrId, const SecretRotation& rotation,
                            const std::string& secret, const SealingKey& key);
Webhook deleteWebhook(Change& change, const std::string& nameOrId);

} // namespace tenantctl
