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
    const auto basisOf = [&](const Webhook& one) { return std::array{one.revision, one.delivery.position, head}; };

    std::map<WebhookId, Measured> next;
    std::vector<const Webhook*> stale;
    for (const Webhook& webhook : webhooks) {
        Measured& one = next[webhook.id] = measured_.contains(webhook.id) ? measured_.at(webhook.id) : Measured{};
        one.reading = {webhook.name, webhook.paused(), webhook.delivery.failures.count, one.reading.backlog};
        if (!webhook.paused() && one.reading.failures == 0 && webhook.delivery.position >= keepingUp) {
            one = {.reading = {.name = webhook.name}};
        } else if (one.basis != basisOf(webhook)) {
            stale.push_back(&webhook);
        }
    }
    // Counting takes queries, so those that are behind take turns.
    constexpr std::size_t countsPerRound = 2;
    std::ranges::sort(stale, {}, [&](const Webhook* webhook) { return next.at(webhook->id).round; });
    stale.resize(std::min(stale.size(), countsPerRound));
    for (const Webhook* webhook : stale) {
        Measured& one = next.at(webhook->id);
        one.reading.backlog = measureBacklog(view, *webhook, head);
        one.basis = basisOf(*webhook);
        one.round = ++round_;
    }
    return next;
}

} // namespace tenantctl
