#include "core/webhooks/backlog.hpp"

#include "core/model/actions.hpp"

#include <algorithm>
#include <string_view>
#include <utility>

namespace tenantctl {
namespace {

/// One pattern that matches all that these do.
std::string patternCovering(const std::vector<std::string_view>& patterns) {
    std::string_view shared = patterns.front();
    if (std::ranges::all_of(patterns, [&](std::string_view pattern) { return pattern == shared; })) {
        return std::string(shared);
    }
    for (const std::string_view pattern : patterns) {
        shared = {shared.begin(), std::ranges::mismatch(shared, pattern).in1};
    }
    // Ending at a dot also keeps it from ending inside a character.
    const auto dot = shared.rfind('.');
    return dot == std::string_view::npos ? "" : std::string(shared.substr(0, dot + 1)) + "*";
}

std::optional<AuditEvent> firstOwedUpTo(const View& view, const Webhook& webhook, EventId last) {
    auto next = webhook.delivery.position < last ? nextOwedEvent(view, webhook) : std::nullopt;
    return next && next->id <= last ? std::move(next) : std::nullopt;
}

std::vector<Webhook> lockWebhooksBefore(Change& change, EventId last) {
    std::vector<Webhook> behind;
    for (const Webhook& seen : change.rows().webhooks().all()) {
        if (auto locked = seen.delivery.position < last ? change.rows().webhooks().lock(seen.id) : std::nullopt) {
            behind.push_back(std::move(*locked));
        }
    }
    return behind;
}

} // namespace

EventFilter filterCovering(const std::vector<const Subscription*>& subscriptions) {
    EventFilter filter{.tenantId = subscriptions.front()->tenantId, .origin = subscriptions.front()->onlyOrigin()};
    std::vector<std::string_view> patterns;
    for (const Subscription* one : subscriptions) {
        if (one->tenantId != filter.tenantId) {
            filter.tenantId.reset();
        }
        if (one->onlyOrigin() != filter.origin) {
            filter.origin.reset();
        }
        if (one->actions.empty()) {
            patterns.emplace_back();
        }
        patterns.insert(patterns.end(), one->actions.begin(), one->actions.end());
    }
    filter.action = patternCovering(patterns);
    return filter;
}

std::optional<AuditEvent> nextOwedEvent(const View& view, const Webhook& webhook) {
    const Subscription& wanted = webhook.subscription;
    EventFilter filter{
        .tenantId = wanted.tenantId, .origin = wanted.onlyOrigin(), .afterId = webhook.delivery.position};
    std::optional<AuditEvent> next;
    for (const std::string& pattern : wanted.actions.empty() ? std::vector<std::string>{""} : wanted.actions) {
        filter.action = pattern;
        for (AuditEvent& earlier : view.rows.events().list(filter, Order::asc, 1)) {
            filter.beforeId = earlier.id;
            next = std::move(earlier);
        }
    }
    return next;
}

Backlog measureBacklog(const View& view, const Webhook& webhook, EventId head) {
    constexpr EventId longestCount = 100'000;
    const auto next = webhook.delivery.position < head ? nextOwedEvent(view, webhook) : std::nullopt;
    if (!next) {
        return {};
    }
    EventFilter filter = filterCovering({&webhook.subscription});
    filter.afterId = next->id - 1;
    filter.beforeId = next->id + longestCount;
    Backlog backlog{.more = *filter.beforeId <= head, .nextId = next->id, .oldestAt = next->createdAt};
    for (const EventCount& action : view.rows.events().countBy(filter, EventFacet::action, longestCount)) {
        backlog.events += webhook.subscription.takesAction(action.value) ? action.count : 0;
    }
    return backlog;
}

std::vector<std::string> webhooksOwedUpTo(const View& view, EventId last) {
    std::vector<std::string> names;
    for (const Webhook& webhook : view.rows.webhooks().all()) {
        if (firstOwedUpTo(view, webhook, last)) {
            names.push_back(webhook.name);
        }
    }
    return names;
}

void skipOwedEventsUpTo(Change& change, EventId last) {
    for (Webhook& webhook : lockWebhooksBefore(change, last)) {
        const auto first = firstOwedUpTo(change.view(), webhook, last);
        if (!first) {
            continue;
        }
        change.record({.action = actions::webhookSkipped,
                       .targetId = webhook.id.str(),
                       .targetType = targets::webhook,
                       .targetName = webhook.name},
                      Json::object({{"event_id", first->id},
                                    {"event_action", first->action},
                                    {"last_error", webhook.delivery.failures.lastError},
                                    {"pruned_through", last}}));
        // Its server may hold those events still. The fence voids its progress, and the revision makes it start anew.
        webhook.delivery = {.position = last, .lastDeliveredAt = webhook.delivery.lastDeliveredAt};
        ++webhook.lease.fence;
        ++webhook.revision;
        webhook.updatedAt = change.now();
        change.rows().webhooks().put({webhook});
    }
}

void recallUnsentEventsUpTo(Change& change, EventId last) {
    std::vector<Webhook> behind = lockWebhooksBefore(change, last);
    for (Webhook& webhook : behind) {
        ++webhook.revision;
    }
    change.rows().webhooks().put(behind);
}

} // namespace tenantctl
