#include "core/webhooks/dispatcher.hpp"

#include "core/runtime/threads.hpp"
#include "core/webhooks/bounds.hpp"
#include "core/webhooks/feed.hpp"
#include "core/webhooks/steering.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <utility>
#include <vector>

namespace tenantctl {

Dispatcher::Dispatcher(const Registry& registry, const WebhookOptions& options, const Runtime& runtime)
    : registry_(registry), surroundings_{.options = options,
                                         .clock = registry.clock(),
                                         .counts = counts_,
                                         .warn = [runtime](std::string_view message) { runtime.warn(message); },
                                         .wakeDispatcher = [this] { rounds_.wake(); }},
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
        held.channel->retire();
    }
    for (const auto& [id, held] : held_) {
        while (!held.channel->report().finished) {
            held.channel->nudge();
            waitForOthers(std::chrono::milliseconds(2));
        }
    }
    if (!held_.empty()) {
        saveProgress(true);
    }
}

Turn Dispatcher::runRound() {
    for (const auto& [id, held] : held_) {
        held.channel->nudge();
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
    const Feed feed = registry_.read([&](const View& view) {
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
        return readFeed(view.rows, channels, head.id, ++turn_);
    });
    for (const FeedPage& page : feed.pages) {
        handOut(page);
        std::ranges::for_each(page.channels, &Channel::nudge);
    }
    if (feed.more) {
        rounds_.wake();
    }
}

void Dispatcher::noteRevisions(WebhookRevisions revisions) {
    endpointsChanged_ = endpointsChanged_ || revisions != revisions_;
    revisions_ = std::move(revisions);
    std::erase_if(held_, [&](const auto& entry) { return !revisions_.contains(entry.first); });
    for (const auto& [id, held] : held_) {
        if (revisions_.at(id) != held.channel->webhook().revision) {
            held.channel->retire();
        }
    }
}

/// The stored positions went back together with the log, so they are still true. Ours are not.
void Dispatcher::forgetLostHistory() {
    surroundings_.warn(
        "the audit log is not as it was, as after a failover; webhooks go on from their saved positions");
    held_.clear();
    endpointsChanged_ = true;
}

bool Dispatcher::saveIsDue() const {
    if (revisions_.empty()) {
        return false;
    }
    const Duration now = registry_.clock().uptime();
    const auto hasNews = [&](const auto& entry) {
        const Channel::Report report = entry.second.channel->report();
        const Channel::Report& saved = entry.second.saved;
        return report.state.failures != saved.state.failures || report.finished != saved.finished ||
               (now >= nextSave_ && report.state.lastDeliveredAt != saved.state.lastDeliveredAt);
    };
    return endpointsChanged_ || now >= nextRenewal_ || std::ranges::any_of(held_, hasNews);
}

void Dispatcher::saveProgress(bool leaving) {
    const Duration started = registry_.clock().uptime();
    LeaseRequest request{.holder = holder_, .renew = started >= nextRenewal_, .leaving = leaving};
    for (const auto& [id, held] : held_) {
        const Webhook& webhook = held.channel->webhook();
        request.channels[id] = {webhook.revision, webhook.lease.fence, held.channel->report()};
    }
    auto outcome = registry_.writeUnlogged([&](const View& view) {
        const bool sameLog = held_.empty() || logIncludes(view.rows, seen_.value_or(ChainHead{}));
        return sameLog ? std::optional(settleLeases(view.rows, request, surroundings_.options.key)) : std::nullopt;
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
    for (auto& [id, held] : held_) {
        held.saved = request.channels.at(id).report;
    }
    for (const WebhookId id : outcome.outdated) {
        held_.at(id).channel->retire();
    }
    for (const WebhookId id : outcome.renewed) {
        held_.at(id).channel->trustUntil(trustEnds);
    }
    for (const WebhookId id : outcome.closed) {
        held_.erase(id);
    }
    if (request.renew) { // What could not be renewed in time is another server's by now.
        std::erase_if(held_, [](const auto& entry) { return !entry.second.channel->trusted(); });
    }
    for (Webhook& webhook : outcome.taken) {
        auto channel = std::make_unique<Channel>(std::move(webhook), surroundings_);
        channel->trustUntil(trustEnds);
        Held& held = held_[channel->webhook().id];
        held.saved = channel->report();
        held.channel = std::move(channel);
        rounds_.wake();
    }
    for (const std::string& trouble : outcome.keyTroubles) {
        if (keyTroubles_.insert(trouble).second) {
            surroundings_.warn(trouble + "; its events wait for a server that has the key");
        }
    }
}

void Dispatcher::pauseHopeless() {
    for (const auto& entry : held_) {
        const Held& held = entry.second;
        if (held.saved.givenUp == PauseReason::none || held.saved.finished) {
            continue;
        }
        const Webhook& webhook = held.channel->webhook();
        if (registry_.write(Actor::system(),
                            [&](Change& change) { return giveUpOnWebhook(change, webhook, held.saved.givenUp); })) {
            surroundings_.warn(fmt::format("webhook {0} is paused, because {1}; see: tenantctl webhook show {0}",
                                           webhook.name, explainPause(held.saved.givenUp)));
        }
        held.channel->retire();
    }
}

} // namespace tenantctl
