#include "core/webhooks/feed.hpp"

#include "core/webhooks/backlog.hpp"
#include "core/webhooks/bounds.hpp"

#include <algorithm>
#include <map>
#include <memory>
#include <utility>

namespace tenantctl {
namespace {

EventChoice choiceOf(const Channel& channel, const Outbox::Demand& demand) {
    EventChoice choice = channel.webhook().subscription.choice();
    choice.tenants = demand.lanes.empty() || !choice.tenants.empty() ? choice.tenants : demand.lanes;
    choice.exceptTenants = demand.full;
    return choice;
}

/// An index serves what all the followers have in common, and their choices leave out the rest.
EventFilter filterFor(const std::vector<Feed::Follower>& followers) {
    std::vector<const Subscription*> subscriptions;
    std::vector<EventChoice> choices;
    for (const auto& [channel, demand] : followers) {
        subscriptions.push_back(&channel->webhook().subscription);
        choices.push_back(choiceOf(*channel, demand));
    }
    EventFilter filter = filterCovering(subscriptions);
    filter.action = filter.actionPrefix() ? "" : filter.action; // Finding the actions under a prefix takes a query.
    filter.anyOf = mergeChoices(choices);
    if (const auto& lanes = followers.front().demand.lanes; lanes.size() == 1 && lanes.front() != TenantId{}) {
        filter.tenantId = lanes.front();
    }
    return filter;
}

} // namespace

Feed::Marks& Feed::marksOf(const Channel& channel, EventId head) {
    const DeliveryState& stored = channel.webhook().delivery;
    const bool isNear = head - stored.position <= webhookBounds::nearHead && stored.failures.count == 0;
    return marks_.try_emplace(channel.webhook().id, Marks{isNear ? Place::atHead : Place::behind}).first->second;
}

std::uint64_t& Feed::turnOf(const Follower& follower) {
    Marks& marks = marks_.at(follower.channel->webhook().id);
    return follower.demand.lanes.empty() ? marks.turnForNew : marks.turnForLeft;
}

bool Feed::runRound(Transaction& rows, const std::vector<Channel*>& channels, EventId head) {
    Group atHead;
    std::map<std::pair<EventId, Place>, Group> byPosition;
    std::vector<Group> behind;
    for (Channel* channel : channels) {
        Place& place = marksOf(*channel, head).place;
        if (const auto demand = channel->demandForNew(); !demand) {
            place = std::max(place, Place::behind);
        } else if (demand->after >= head) {
            place = Place::atHead;
        } else {
            (place == Place::atHead ? atHead : byPosition[{demand->after, place}]).push_back({channel, *demand});
        }
        if (auto demand = channel->demandForLeft()) {
            behind.push_back({{channel, std::move(*demand)}});
        }
    }
    for (auto& [position, group] : byPosition) {
        behind.push_back(std::move(group));
    }
    std::ranges::stable_sort(behind, {}, [&](const Group& group) { return turnOf(group.front()); });

    bool more = behind.size() > webhookBounds::catchUpsPerRound;
    behind.resize(std::min(behind.size(), webhookBounds::catchUpsPerRound));
    more = (!atHead.empty() && !feed(rows, atHead, head)) || more;
    for (const Group& group : behind) {
        more = !feed(rows, group, head) || more;
    }
    return more;
}

bool Feed::feed(Transaction& rows, const Group& followers, EventId head) {
    EventId after = head;
    std::size_t room = 0;
    for (const Follower& follower : followers) {
        after = std::min(after, follower.demand.after);
        room = std::max(room, follower.demand.bytes);
        turnOf(follower) = ++turns_;
    }
    const Duration started = clock_.uptime();
    const Stretch stretch = readStretch(rows, filterFor(followers), {after + 1, head}, std::min(room, stretchBytes_));
    const Duration took = clock_.uptime() - started;
    const bool reachesHead = stretch.through == head;
    if (took > 2 * webhookBounds::stretchTime) {
        stretchBytes_ = std::max(stretchBytes_ / 2, webhookBounds::smallestStretchBytes);
    } else if (took < webhookBounds::stretchTime && !reachesHead && room > stretchBytes_) {
        stretchBytes_ = std::min(stretchBytes_ * 2, webhookBounds::largestStretchBytes);
    }
    handOut(followers, stretch, reachesHead);
    fed_();
    return reachesHead;
}

void Feed::handOut(const Group& followers, const Stretch& stretch, bool reachesHead) {
    const std::vector<AuditEvent>& events = stretch.events;
    std::size_t pageBytes = 0;
    for (const AuditEvent& event : events) {
        pageBytes += event.weight();
    }
    std::vector<SharedParcel> packed(events.size());
    for (const auto& [channel, demand] : followers) {
        std::vector<SharedParcel> share;
        std::size_t shareBytes = 0;
        const EventChoice wanted = choiceOf(*channel, demand);
        for (std::size_t index = 0; index < events.size(); ++index) {
            if (events[index].id > demand.after && wanted.takes(events[index])) {
                packed[index] = packed[index] ? packed[index] : std::make_shared<const Parcel>(events[index]);
                share.push_back(packed[index]);
                shareBytes += events[index].weight();
            }
        }
        const bool tookAll = channel->offer(demand, share, stretch.through);
        if (!demand.lanes.empty()) {
            continue;
        }
        Place& place = marks_.at(channel->webhook().id).place;
        if (tookAll && reachesHead) {
            place = Place::atHead;
        } else if (shareBytes > pageBytes / 2) {
            place = Place::heavy;
        } else if (!tookAll || place == Place::heavy) {
            place = Place::behind;
        }
    }
}

bool logIncludes(Transaction& rows, const ChainHead& event) {
    if (event.id == 0) {
        return true;
    }
    const auto found = rows.events().list({.afterId = event.id - 1}, Order::asc, 1);
    // The second case is an event that has just been pruned.
    return !found.empty() && (found.front().hash == event.hash || found.front().previousHash == event.hash);
}

} // namespace tenantctl
