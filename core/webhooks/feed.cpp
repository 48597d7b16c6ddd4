#include "core/webhooks/feed.hpp"

#include "core/webhooks/backlog.hpp"
#include "core/webhooks/bounds.hpp"

#include <algorithm>
#include <map>
#include <memory>
#include <utility>

namespace tenantctl {
namespace {

struct FeedGroup {
    Channel::Demand demand;
    std::vector<Channel*> channels;
};

/// By position, the furthest behind first.
std::vector<FeedGroup> groupsBehind(const std::vector<Channel*>& channels, EventId head) {
    std::map<EventId, FeedGroup> byPosition;
    for (Channel* channel : channels) {
        if (const auto demand = channel->demand(); demand && demand->after < head) {
            FeedGroup& group = byPosition[demand->after];
            group.demand = {demand->after, std::max(group.demand.events, demand->events)};
            group.channels.push_back(channel);
        }
    }
    std::vector<FeedGroup> groups;
    groups.reserve(byPosition.size());
    for (auto& [position, group] : byPosition) {
        groups.push_back(std::move(group));
    }
    return groups;
}

FeedPage readFeedPage(Transaction& rows, const FeedGroup& group, EventId head) {
    std::vector<const Subscription*> subscriptions(group.channels.size());
    std::ranges::transform(group.channels, subscriptions.begin(),
                           [](const Channel* channel) { return &channel->webhook().subscription; });
    const EventId last = std::min(head, group.demand.after + webhookBounds::pageSpan);
    EventFilter filter = filterCovering(subscriptions);
    filter.afterId = group.demand.after;
    filter.beforeId = last + 1;
    // Finding the actions under a prefix takes a query of its own, which a few events are not worth.
    if (last - group.demand.after <= group.demand.events) {
        filter.action.clear();
    }
    auto events = rows.events().list(filter, Order::asc, group.demand.events);
    const EventId through = std::ssize(events) == group.demand.events ? events.back().id : last;
    return {group.channels, std::move(events), through};
}

} // namespace

Feed readFeed(Transaction& rows, const std::vector<Channel*>& channels, EventId head, std::size_t turn) {
    const std::vector<FeedGroup> groups = groupsBehind(channels, head);
    if (groups.empty()) {
        return {};
    }
    Feed feed;
    feed.pages.push_back(readFeedPage(rows, groups.back(), head));
    const std::size_t behind = groups.size() - 1;
    for (std::size_t taken = 0; taken < std::min(behind, webhookBounds::catchUpsPerRound); ++taken) {
        feed.pages.push_back(
            readFeedPage(rows, groups[(turn * webhookBounds::catchUpsPerRound + taken) % behind], head));
    }
    feed.more = feed.pages.size() < groups.size() ||
                std::ranges::any_of(feed.pages, [&](const FeedPage& page) { return page.through < head; });
    return feed;
}

void handOut(const FeedPage& page) {
    std::vector<SharedParcel> packed(page.events.size());
    for (Channel* channel : page.channels) {
        std::vector<SharedParcel> share;
        for (std::size_t index = 0; index < packed.size(); ++index) {
            if (!channel->webhook().subscription.takes(page.events[index])) {
                continue;
            }
            if (!packed[index]) {
                packed[index] = std::make_shared<const Parcel>(page.events[index]);
            }
            share.push_back(packed[index]);
        }
        channel->offer(share, page.through);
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
