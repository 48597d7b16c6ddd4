#include "core/webhooks/steering.hpp"

#include "core/model/actions.hpp"
#include "core/runtime/threads.hpp"
#include "core/webhooks/backlog.hpp"
#include "core/webhooks/bounds.hpp"
#include "core/webhooks/edits.hpp"
#include "core/webhooks/endpoints.hpp"
#include "core/webhooks/sender.hpp"

#include <fmt/core.h>

#include <array>
#include <memory>
#include <utility>

namespace tenantctl {
namespace {

/// The lease stays with its holder, so that no second server starts while the first may still be sending.
void movePosition(Webhook& webhook, EventId position) {
    webhook.delivery.position = position;
    webhook.delivery.failures = {};
    ++webhook.lease.fence;
}

void storePaused(Change& change, Webhook& webhook, PauseReason reason) {
    webhook.pause = reason;
    FailureStreak& failures = webhook.delivery.failures;
    recordWebhookChange(change, webhook, actions::webhookPaused,
                        Json::object({{"reason", reason},
                                      {"delivered_through", webhook.delivery.position},
                                      {"failing_since", failures.since},
                                      {"last_error", failures.lastError}}));
    failures.nextAttemptAt.reset();
    change.rows().webhooks().put({webhook});
}

} // namespace

Webhook pauseWebhook(Change& change, const std::string& nameOrId) {
    Webhook webhook = lockWebhook(change, nameOrId);
    if (!webhook.paused()) {
        storePaused(change, webhook, PauseReason::requested);
    }
    return webhook;
}

Webhook resumeWebhook(Change& change, const std::string& nameOrId) {
    Webhook webhook = lockWebhook(change, nameOrId);
    if (webhook.paused() || webhook.delivery.failures.count > 0) {
        webhook.pause = PauseReason::none;
        webhook.delivery.failures = {};
        recordWebhookChange(change, webhook, actions::webhookResumed,
                            Json::object({{"after", webhook.delivery.position}}));
        change.rows().webhooks().put({webhook});
    }
    return webhook;
}

Webhook replayWebhook(Change& change, const std::string& nameOrId, std::optional<EventId> after) {
    change.rows().lockName("prune", Lock::shared); // Before the row, in the order of a prune and an erasure.
    Webhook webhook = lockWebhook(change, nameOrId);
    if (!after) {
        throw invalidField("after", "is required");
    }
    requireFollowable(change, *after);
    // Going forward would drop events without naming them. That is what `skip` is for.
    const EventId before = webhook.delivery.position;
    const auto next = *after > before ? nextOwedEvent(change.view(), webhook) : std::nullopt;
    if (next && next->id <= *after) {
        throw Error(ErrorCode::conflict,
                    fmt::format("webhook {} has not had event {} yet, which a replay after {} would pass", webhook.name,
                                next->id, *after),
                    "To pass an event: tenantctl webhook skip " + webhook.name);
    }
    movePosition(webhook, *after);
    recordWebhookChange(change, webhook, actions::webhookReplayed,
                        Json::object({{"after", *after}, {"delivered_through", before}}));
    change.rows().webhooks().put({webhook});
    return webhook;
}

SkippedEvent skipWebhookEvent(Change& change, const std::string& nameOrId, std::optional<EventId> expected) {
    Webhook webhook = lockWebhook(change, nameOrId);
    auto next = nextOwedEvent(change.view(), webhook);
    if (!next) {
        throw Error(ErrorCode::conflict, fmt::format("webhook {} has no event waiting", webhook.name));
    }
    if (expected && expected != next->id) {
        throw Error(ErrorCode::conflict,
                    fmt::format("the next event of webhook {} is {}, not {}", webhook.name, next->id, *expected),
                    "Look again: tenantctl webhook show " + webhook.name);
    }
    const Json metadata = Json::object(
        {{"event_id", next->id}, {"event_action", next->action}, {"last_error", webhook.delivery.failures.lastError}});
    movePosition(webhook, next->id);
    recordWebhookChange(change, webhook, actions::webhookSkipped, metadata);
    change.rows().webhooks().put({webhook});
    return {std::move(webhook), std::move(*next)};
}

bool giveUpOnWebhook(Change& change, const Webhook& held, PauseReason reason) {
    const Change::MerelyAdding noWait(change); // No verdict depends on it, and the other endpoints are waiting.
    auto webhook = change.rows().webhooks().lock(held.id);
    if (!webhook || webhook->revision != held.revision || webhook->lease.fence != held.lease.fence) {
        return false;
    }
    storePaused(change, *webhook, reason);
    return true;
}

std::string_view explainPause(PauseReason reason) {
    switch (reason) {
    case PauseReason::gone:
        return "the receiver answered 410 Gone";
    case PauseReason::failing:
        return "it failed for five days";
    case PauseReason::none:
    case PauseReason::requested:
        break;
    }
    return "an admin paused it";
}

void awaitSavedPosition(const Registry& registry, const std::string& nameOrId) {
    const WebhookStatus status =
        registry.read([&](const View& view) { return statusOf(view, resolveWebhook(view, nameOrId)); });
    if (status.attended && status.backlog.nextId && status.webhook.delivery.failures.count == 0) {
        waitForOthers(3 * webhookBounds::savePause);
    }
}

TestedWebhook sendTestMessage(const Registry& registry, const std::string& nameOrId, const WebhookOptions& options) {
    const Webhook webhook = registry.read([&](const View& view) { return resolveWebhook(view, nameOrId); });
    AuditEvent event = webhookEvent("webhook.test", webhook);
    event.createdAt = registry.clock().now();
    const std::array parcels{std::make_shared<const Parcel>(event)};
    WebhookMessage message = composeMessage(webhook.format, parcels);
    message.id = "test_" + toHex(asBytes(randomBytes(8)));
    return {webhook, WebhookSender(webhook, options, registry.clock()).post(std::move(message))};
}

void recordWebhookTest(Change& change, const TestedWebhook& tested) {
    change.record(webhookEvent(actions::webhookTested, tested.webhook),
                  Json::object({{"delivered", tested.attempt.succeeded()}, {"error", tested.attempt.error}}));
}

} // namespace tenantctl
