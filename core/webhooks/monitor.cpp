#include "core/webhooks/monitor.hpp"

#include "core/webhooks/bounds.hpp"

#include <algorithm>
#include <utility>

namespace tenantctl {

LagMonitor::LagMonitor(const Registry& registry, const Runtime& runtime)
    : registry_(registry), rounds_(runtime, {.name = "webhook-lag",
                                             .pause = webhookBounds::leaseRenewal,
                                             .run = [this] { return runRound(); },
                                             .isQuietInOutage = true,
                                             .endsIn = Phase::intake}) {}

std::vector<LagMonitor::Reading> LagMonitor::readings() const {
    const std::scoped_lock lock(mutex_);
    std::vector<Reading> all;
    all.reserve(measured_.size());
    for (const auto& [id, measured] : measured_) {
        all.push_back(measured.reading);
    }
    std::ranges::sort(all, {}, &Reading::name);
    return all;
}

Turn LagMonitor::runRound() {
    auto measured = registry_.read([&](const View& view) { return measure(view); });
    const std::scoped_lock lock(mutex_);
    measured_ = std::move(measured);
    return Turn::done;
}

std::map<WebhookId, LagMonitor::Measured> LagMonitor::measure(const View& view) {
    const std::vector<Webhook> webhooks = view.rows.webhooks().all();
    if (webhooks.empty()) {
        return {};
    }
    const EventId head = view.rows.events().head().id;
    // Positions are saved once a round, so one that has passed the head of two rounds ago is keeping up.
    const EventId keepingUp = std::exchange(earlierHeads_[0], std::exchange(earlierHeads_[1], head));

    std::map<WebhookId, Measured> next;
    std::vector<BacklogCount> counts;
    for (const Webhook& webhook : webhooks) {
        const DeliveryState& delivery = webhook.delivery;
        const Measured& one = next[webhook.id] = {{webhook.name, webhook.paused(), delivery.failures.count},
                                                  webhook.revision,
                                                  delivery.position,
                                                  delivery.lead};
        if (!webhook.paused() && delivery.failures.count == 0 && delivery.position >= keepingUp) {
            continue;
        }
        // One that has not moved is counted on from where the last round stopped.
        const auto last = measured_.find(webhook.id);
        const bool isUnmoved = last != measured_.end() && last->second.revision == one.revision &&
                               last->second.position == one.position && last->second.lead == one.lead &&
                               last->second.reading.backlog.countedThrough <= head;
        counts.push_back({&webhook, isUnmoved ? last->second.reading.backlog : Backlog{}});
    }
    countBacklogs(view, counts, head);
    for (const auto& [webhook, backlog] : counts) {
        next.at(webhook->id).reading.backlog = backlog;
    }
    return next;
}

} // namespace tenantctl
