#include "core/webhooks/dispatcher.hpp"

#include "core/runtime/descriptors.hpp"
#include "core/runtime/threads.hpp"
#include "core/webhooks/bounds.hpp"
#include "core/webhooks/steering.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <utility>
#include <vector>

namespace tenantctl {
namespace {

/// What must be saved at once.
bool hasTurned(const Channel::Report& report, const Channel::Report& saved) {
    return report.state.failures != saved.state.failures || report.finished != saved.finished ||
           report.givenUp != saved.givenUp;
}

/// An endpoint that has merely passed over events that it does not take has none.
bool hasProgressed(const Channel::Report& report, const Channel::Report& saved) {
    return report.requests != saved.requests;
}

} // namespace

Dispatcher::Dispatcher(const Registry& registry, const WebhookOptions& options, const Runtime& runtime)
    : registry_(registry), surroundings_{.options = options,
                                         .clock = registry.clock(),
                                         .counts = counts_,
                                         .warn = [runtime](std::string_view message) { runtime.warn(message); },
                                         .wakeDispatcher = [this] { rounds_.wake(); }},
      feed_(registry.clock(), [this] { sender_.wake(); }), sender_(runtime, descriptorShares().webhooks),
      rounds_(runtime, {.name = "webhooks",
                        .pause = webhookBounds::roundPause,
                        .run = [this] { return runRound(); },
                        .trouble = "webhooks wait, and lose nothing",
                        .isQuietInOutage = true,
                        .longestBackOff = webhookBounds::idlePause,
                        .finish = [this] { finish(); },
                        .loss = "webhooks may get their last events again"}) {}

/// Saves every position and gives the leases up, so that another server goes on at once and repeats nothing.
void Dispatcher::finish() {
    for (const auto& [id, held] : held_) {
        held.channel->retire(webhookBounds::lastRequestGrace);
    }
    for (const auto& [id, held] : held_) {
        while (!held.channel->report().finished) {
            waitForOthers(std::chrono::milliseconds(2));
        }
    }
    if (!held_.empty()) {
        saveProgress(true);
    }
}

Turn Dispatcher::runRound() {
    if (!held_.empty()) {
        sender_.wake();
    }
    const Duration now = registry_.clock().uptime();
    const bool looks = !held_.empty() || now >= nextIdleLook_;
    if (looks) {
        nextIdleLook_ = now + webhookBounds::idlePause;
        followLog();
    }
    if (saveIsDue()) {
        saveProgress(false);
        pauseHopeless();
        return Turn::done;
    }
    // Where there are endpoints, only a save shows that all is well.
    return looks && revisions_.empty() ? Turn::done : Turn::waiting;
}

void Dispatcher::followLog() {
    const bool more = registry_.read([&](const View& view) {
        const ChainHead head = view.rows.events().head();
        // Every change to an endpoint moves the head. Looking in the same snapshot as the events are read keeps an
        // old filter from passing over an event that came after a new one.
        if (!seen_ || seen_->hash != head.hash) {
            if (seen_ && !held_.empty() && !logIncludes(view.rows, *seen_)) {
                forgetLostHistory();
            }
            noteRevisions(view.rows.webhooks().revisions());
            seen_ = head;
        }
        std::vector<Channel*> channels;
        for (const auto& [id, held] : held_) {
            if (held.channel->trusted()) {
                channels.push_back(held.channel.get());
            }
        }
        return feed_.runRound(view.rows, channels, head.id);
    });
    if (more) {
        rounds_.wake();
    }
}

void Dispatcher::noteRevisions(WebhookRevisions revisions) {
    endpointsChanged_ = endpointsChanged_ || revisions != revisions_;
    revisions_ = std::move(revisions);
    dropIf([&](WebhookId id, const Held& /*held*/) { return !revisions_.contains(id); });
    for (const auto& [id, held] : held_) {
        if (revisions_.at(id) != held.channel->webhook().revision) {
            held.channel->retire(webhookBounds::lastRequestGrace);
        }
    }
}

/// The stored positions went back together with the log, so they are still true. Ours are not.
void Dispatcher::forgetLostHistory() {
    surroundings_.warn(
        "the audit log is not as it was, as after a failover; webhooks go on from their saved positions");
    dropIf([](WebhookId /*id*/, const Held& /*held*/) { return true; });
    endpointsChanged_ = true;
}

/// Their requests are cut short at once.
void Dispatcher::dropIf(const std::function<bool(WebhookId, const Held&)>& isOver) {
    for (auto next = held_.begin(); next != held_.end();) {
        if (const auto entry = next++; isOver(entry->first, entry->second)) {
            entry->second.channel->retire(Duration::zero());
            feed_.forget(entry->first);
            held_.erase(entry);
        }
    }
}

bool Dispatcher::saveIsDue() const {
    if (revisions_.empty()) {
        return false;
    }
    const Duration now = registry_.clock().uptime();
    const auto hasNews = [&](const auto& entry) {
        const Channel::Report report = entry.second.channel->report();
        const Channel::Report& saved = entry.second.saved;
        return entry.second.isConfirmed &&
               (hasTurned(report, saved) || (now >= nextSave_ && hasProgressed(report, saved)));
    };
    return endpointsChanged_ || now >= nextRenewal_ || std::ranges::any_of(held_, hasNews);
}

/// Idle endpoints' positions are saved a few at a time, and for all only as the log grows.
LeaseRequest Dispatcher::leaseRequest(bool leaving, Duration now) const {
    LeaseRequest request{.holder = holder_, .renew = now >= nextRenewal_, .leaving = leaving};
    std::vector<std::pair<Duration, WebhookId>> moved;
    for (const auto& [id, held] : held_) {
        const Webhook& webhook = held.channel->webhook();
        const Channel::Report report = held.channel->report();
        const EventId passed = report.state.position - held.saved.state.position;
        const bool isQuiet = held.isConfirmed && held.channel->trusted() && !report.finished &&
                             !hasTurned(report, held.saved) && !hasProgressed(report, held.saved) &&
                             (!request.renew || passed <= webhookBounds::unsavedIds);
        request.channels[id] = {webhook.revision, webhook.lease.fence, report, isQuiet};
        if (isQuiet && request.renew && passed > 0) {
            moved.emplace_back(held.savedAt, id);
        }
    }
    std::ranges::sort(moved);
    moved.resize(std::min(moved.size(), webhookBounds::idleSavesPerRenewal));
    for (const auto& [savedAt, id] : moved) {
        request.channels.at(id).isQuiet = false;
    }
    return request;
}

void Dispatcher::saveProgress(bool leaving) {
    const Duration started = registry_.clock().uptime();
    const LeaseRequest request = leaseRequest(leaving, started);
    auto outcome = registry_.writeUnlogged([&](const View& view) {
        const bool sameLog = held_.empty() || logIncludes(view.rows, seen_.value_or(ChainHead{}));
        return sameLog ? std::optional(settleLeases(view, request, surroundings_.options.key)) : std::nullopt;
    });
    if (!outcome) {
        forgetLostHistory();
        return;
    }
    endpointsChanged_ = false;
    nextSave_ = started + webhookBounds::savePause;
    nextRenewal_ = request.renew ? started + webhookBounds::leaseRenewal : nextRenewal_;
    adopt(std::move(*outcome), request, started);
}

void Dispatcher::adopt(LeaseOutcome outcome, const LeaseRequest& request, Duration started) {
    // From before the transaction began: this process may have been stopped for any time since.
    const Duration trustEnds = started + webhookBounds::lease - webhookBounds::leaseMargin;
    for (const WebhookId id : outcome.saved) {
        held_.at(id).saved = request.channels.at(id).report;
        held_.at(id).savedAt = started;
    }
    for (const WebhookId id : outcome.unseen) {
        held_.at(id).isConfirmed = false;
    }
    for (const WebhookId id : outcome.outdated) {
        held_.at(id).channel->retire(webhookBounds::lastRequestGrace);
    }
    for (const WebhookId id : outcome.renewed) {
        held_.at(id).channel->trustUntil(trustEnds);
        held_.at(id).isConfirmed = true;
    }
    // What could not be renewed in time may be another server's by now.
    dropIf([&](WebhookId id, const Held& held) {
        return std::ranges::find(outcome.closed, id) != outcome.closed.end() ||
               (request.renew && !held.channel->trusted());
    });
    for (Webhook& webhook : outcome.taken) {
        auto channel = std::make_shared<Channel>(std::move(webhook), surroundings_);
        channel->trustUntil(trustEnds);
        Held& held = held_[channel->webhook().id];
        held.saved = channel->report();
        held.channel = channel;
        sender_.add(std::move(channel));
        rounds_.wake();
    }
    for (const std::string& trouble : outcome.keyTroubles) {
        if (keyTroubles_.insert(trouble).second) {
            surroundings_.warn(trouble + "; its events wait for a server that has the key");
        }
    }
}

/// One in a round, since each takes a transaction. Its channel's end brings the next save, and so the next pause.
void Dispatcher::pauseHopeless() {
    for (const auto& entry : held_) {
        const Held& held = entry.second;
        if (held.saved.givenUp == PauseReason::none || held.channel->isRetired()) {
            continue;
        }
        const Webhook& webhook = held.channel->webhook();
        if (registry_.write(Actor::system(),
                            [&](Change& change) { return giveUpOnWebhook(change, webhook, held.saved.givenUp); })) {
            surroundings_.warn(fmt::format("webhook {0} is paused, because {1}; see: tenantctl webhook show {0}",
                                           webhook.name, explainPause(held.saved.givenUp)));
        }
        held.channel->retire(webhookBounds::lastRequestGrace);
        return;
    }
}

} // namespace tenantctl
