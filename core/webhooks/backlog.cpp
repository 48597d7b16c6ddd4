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
        passThrough(webhook.delivery, last);
        webhook.delivery.failures = {};
        ++webhook.lease.fence;
        ++webhook.revision;
        webhook.updatedAt = change.now();
        change.rows().webhooks().put({webhook});
    }
}

void recallUnsentEventsUpTo(Change& change, EventId last) {
    std::vector<Webhook> behind = lockWebhooksBefore(change, last);
    for (Webhook& webhook : behind) {
        webhook.delivery.failures.lastAnswer.clear();
        ++webhook.revision;
        // An erased event has no tenant, so a lead would count it as sent. The fence keeps its server from saving one.
        if (webhook.order == DeliveryOrder::tenant) {
            webhook.delivery.lead = {};
            ++webhook.lease.fence;
        }
    }
    change.rows().webhooks().put(behind);
}

} // namespace tenantctl
