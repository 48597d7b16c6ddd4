#include "core/webhooks/backlog_count.hpp"

#include "core/webhooks/backlog_position.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

constexpr std::int64_t longestCount = 100'000;
constexpr std::int64_t idsInTally = 300'000;

/// Of the search by index for an endpoint's next event, where that is far from its position.
constexpr int mostSearches = 10;

/// Endpoints that ask the same share one tally.
struct SharedTally {
    OwedRange owed;
    std::vector<Backlog*> backlogs;
};

void tallyFurther(const View& view, const std::vector<BacklogCount*>& counts, EventId head) {
    std::vector<SharedTally> shared;
    for (BacklogCount* count : counts) {
        Backlog& backlog = count->backlog;
        const EventId first = backlog.countedThrough + 1;
        const OwedRange owed{{first, std::min(head, backlog.nextId.value_or(first) + longestCount - 1)},
                             count->webhook->subscription.choice(),
                             count->webhook->delivery.lead};
        if (owed.range.count() > 0) {
            const auto same = std::ranges::find(shared, owed, &SharedTally::owed);
            (same == shared.end() ? shared.emplace_back(SharedTally{owed}) : *same).backlogs.push_back(&backlog);
        }
    }
    // The short ones first, so that what they leave goes to the long ones.
    std::ranges::sort(shared, {}, [](const SharedTally& one) { return one.owed.range.count(); });
    std::vector<OwedRange> asked;
    std::int64_t left = idsInTally;
    for (const SharedTally& one : shared) {
        const std::int64_t ids = std::min(one.owed.range.count(), left / (std::ssize(shared) - std::ssize(asked)));
        asked.emplace_back(one.owed).range.lastId = one.owed.range.firstId + ids - 1;
        left -= ids;
    }
    const std::vector<EventTally> tallies = view.rows.events().tally(asked);
    for (std::size_t index = 0; index < tallies.size(); ++index) {
        for (Backlog* backlog : shared[index].backlogs) {
            backlog->events += tallies[index].count;
            backlog->countedThrough = asked[index].range.lastId;
            if (!backlog->nextId) {
                backlog->nextId = tallies[index].firstId;
                backlog->oldestAt = tallies[index].firstAt;
            }
        }
    }
}

} // namespace

void countBacklogs(const View& view, std::vector<BacklogCount>& counts, EventId head) {
    std::vector<BacklogCount*> all;
    for (BacklogCount& count : counts) {
        count.backlog.countedThrough = std::max(count.backlog.countedThrough, count.webhook->delivery.position);
        all.push_back(&count);
    }
    tallyFurther(view, all, head);

    std::vector<BacklogCount*> found;
    int searches = 0;
    for (BacklogCount* count : all) {
        if (!count->backlog.nextId && count->backlog.countedThrough < head && ++searches <= mostSearches) {
            const auto next = nextOwedEvent(view, *count->webhook);
            count->backlog.countedThrough = next ? next->id - 1 : head;
            found.push_back(count);
        }
    }
    tallyFurther(view, found, head);
    for (BacklogCount& count : counts) {
        count.backlog.more = count.backlog.countedThrough < head;
    }
}

Backlog measureBacklog(const View& view, const Webhook& webhook, EventId head) {
    std::vector<BacklogCount> one{{&webhook}};
    countBacklogs(view, one, head);
    return one.front().backlog;
}

} // namespace tenantctl
