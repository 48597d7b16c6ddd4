#include "core/webhooks/steering.hpp"

#include "core/audit/search.hpp"
#include "core/model/actions.hpp"
#include "core/runtime/threads.hpp"
#include "core/webhooks/backlog.hpp"
#include "core/webhooks/bounds.hpp"
#include "core/webhooks/edits.hpp"
#include "core/webhooks/endpoints.hpp"
#include "core/webhooks/requests.hpp"

#include <fmt/core.h>

#include <array>
#include <memory>
#include <utility>

namespace tenantctl {
namespace {

/// After the position has been moved. The lease stays with its holder, so that no second server starts while the first
/// may still be sending.
void startAnew(Webhook& webhook) {
    webhook.delivery.failures = {};
    ++webhook.lease.fence;
}

/// With the order of tenants, the event that is stuck need not be the oldest that is owed.
std::optional<AuditEvent> eventToSkip(const View& view, const Webhook& webhook, std::optional<EventId> expected) {
    const DeliveryState& delivery = webhook.delivery;
    const auto named = expected || delivery.failures.count == 0 ? expected : delivery.failures.eventId;
    if (const auto event = named && !delivery.lead.tenants.empty() ? findEvent(view, *named) : std::nullopt;
        event && webhook.subscription.choice().takes(*event) &&
        event->id == delivery.lead.positionOf(event->tenantId) + 1 && event->id <= delivery.lead.through) {
        return event;
    }
    return nextOwedEvent(view, webhook);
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
    webhook.delivery.position = *after;
    webhook.delivery.lead = {};
    startAnew(webhook);
    recordWebhookChange(change, webhook, actions::webhookReplayed,
                        Json::object({{"after", *after}, {"delivered_through", before}}));
    change.rows().webhooks().put({webhook});
    return webhook;
}

SkippedEvent skipWebhookEvent(Change& change, const std::string& nameOrId, std::optional<EventId> expected) {
    Webhook webhook = lockWebhook(change, nameOrId);
    auto next = eventToSkip(change.view(), webhook, expected);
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
    passEvent(webhook.delivery, *next);
    startAnew(webhook);
    recordWebhookChange(change, webhook, actions::webhookSkipped, metadata);
    change.rows().webhooks().put({webhook});
    return {std::move(webhook), std::move(*next)};
}

SkippedEvent skipWebhookEventsThrough(Change& change, const std::string& nameOrId, EventId last) {
    Webhook webhook = lockWebhook(change, nameOrId);
    if (const EventId head = change.rows().events().head().id; last < 1 || last > head) {
        throw invalidField("through", fmt::format("must be from 1 to {}, the newest event's id", head));
    }
    auto first = nextOwedEvent(change.view(), webhook);
    if (!first || first->id > last) {
        throw Error(ErrorCode::conflict, fmt::format("webhook {} has no event up to {} waiting", webhook.name, last));
    }
    const Backlog passed = measureBacklog(change.view(), webhook, last);
    const Json metadata = Json::object({{"event_id", first->id},
                                        {"event_action", first->action},
                                        {"last_error", webhook.delivery.failures.lastError},
                                        {"through", last},
                                        {passed.more ? "events_at_least" : "events", passed.events}});
    passThrough(webhook.delivery, last);
    startAnew(webhook);
    recordWebhookChange(change, webhook, actions::webhookSkipped, metadata);
    change.rows().webhooks().put({webhook});
    return {std::move(webhook), std::move(*first), passed};
}

SkippedEvent skipWebhookEvents(Change& change, const std::string& nameOrId, const SkipRequest& request) {
    if (request.eventId && request.through) {
        throw invalidField("through", "cannot be combined with event_id");
    }
    return request.through ? skipWebhookEventsThrough(change, nameOrId, *request.through)
                           : skipWebhookEvent(change, nameOrId, request.eventId);
}

bool giveUpOnWebhook(Change& change, const Webhook& held, PauseReason reason) {
    const Change::MerelyAdding noWait(change); // No verdict depends on it, and the other endpoints are waiting.
    auto webhook = change.rows().webhooks().lock(held.id);
    if (!webhook || webhook->revision != held.revision || webhook->lease.fence != held.lease.fence) {
        return false;
    }
    const Instant now = std::min(change.now(), change.rows().webhooks().leaseTime());
    if (reason == PauseReason::failing && now - webhook->delivery.failures.since.value_or(now) < longestFailure) {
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
    const bool mayBeSending =
        status.webhook.delivery.failures.count == 0 || status.webhook.order == DeliveryOrder::tenant;
    if (status.attended && status.backlog.nextId && mayBeSending) {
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
    const WebhookRequests requests(webhook, options, registry.clock());
    const Duration started = registry.clock().uptime();
    Attempt attempt = requests.judge([&] { return HttpClient().send(requests.make(std::move(message))); });
    attempt.took = registry.clock().uptime() - started;
    return {webhook, std::move(attempt)};
}

void recordWebhookTest(Change& change, const TestedWebhook& tested) {
    change.record(webhookEvent(actions::webhookTested, tested.webhook),
                  Json::object({{"delivered", tested.attempt.succeeded()}, {"error", tested.attempt.error}}));
}

} // namespace tenantctl
