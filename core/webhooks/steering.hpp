#pragma once

#include "core/registry.hpp"
#include "core/webhooks/backlog_count.hpp"
#include "core/webhooks/options.hpp"
#include "core/webhooks/retry.hpp"

#include <optional>
#include <string>
#include <string_view>

// Stopping, moving and trying out the delivery to an endpoint, which is named by its name or its id.

namespace tenantctl {

Webhook pauseWebhook(Change& change, const std::string& nameOrId);

/// Also ends the wait of an endpoint that is failing.
Webhook resumeWebhook(Change& change, const std::string& nameOrId);

/// Moves the position back, so that the events after that one are sent again.
Webhook replayWebhook(Change& change, const std::string& nameOrId, std::optional<EventId> after);

struct SkippedEvent {
    Webhook webhook;
    AuditEvent event;              ///< The first of them.
    std::optional<Backlog> passed; ///< Of a skip through an id.
};

/// Passes the next event that the endpoint is owed. With `expected`, only if it is that one. With the order
/// of tenants it is the one that fails, or any tenant's next that `expected` names.
SkippedEvent skipWebhookEvent(Change& change, const std::string& nameOrId, std::optional<EventId> expected);

/// Passes every event up to that id that it is owed.
SkippedEvent skipWebhookEventsThrough(Change& change, const std::string& nameOrId, EventId last);

struct SkipRequest {
    std::optional<EventId> eventId;
    std::optional<EventId> through;
};

/// Whichever of the two is asked for.
SkippedEvent skipWebhookEvents(Change& change, const std::string& nameOrId, const SkipRequest& request);

/// Pauses an endpoint for the server that held it as `held`. False if it has been changed or taken over since, or if
/// only that server's clock says that it has failed for too long.
bool giveUpOnWebhook(Change& change, const Webhook& held, PauseReason reason);

/// Follows "because".
std::string_view explainPause(PauseReason reason);

/// Comes before a replay or a skip. Those go by the stored position, which trails a server that is sending.
void awaitSavedPosition(const Registry& registry, const std::string& nameOrId);

struct TestedWebhook {
    Webhook webhook;
    Attempt attempt;
};

/// Sends a `webhook.test` that is not in the log, from this process and outside the endpoint's order.
TestedWebhook sendTestMessage(const Registry& registry, const std::string& nameOrId, const WebhookOptions& options);
void recordWebhookTest(Change& change, const TestedWebhook& tested);

} // namespace tenantctl
