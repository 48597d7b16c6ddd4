#include "core/store/memory/memory_events.hpp"

#include <algorithm>
#include <set>

namespace tenantctl::memory {
namespace {

std::string facetOf(const AuditEvent& event, EventFacet facet) {
    if (facet == EventFacet::tenant) {
        return event.tenantId ? event.tenantId->str() : "";
    }
    return facet == EventFacet::action ? event.action : event.actorId;
}

} // namespace

ChainHead MemoryEvents::head() {
    if (events_.rows().empty()) {
        return {};
    }
    const AuditEvent& last = events_.rows().rbegin()->second;
    return {last.id, last.hash, last.createdAt};
}

void MemoryEvents::append(std::span<const AuditEvent> events) {
    for (const AuditEvent& event : events) {
        events_.put(event.id, event);
    }
}

void MemoryEvents::forEachMatch(const EventFilter& filter, Order order,
                                const std::function<bool(const AuditEvent&)>& visit) const {
    if (filter.afterId && filter.beforeId && *filter.beforeId <= *filter.afterId) {
        return;
    }
    const auto& rows = events_.rows();
    auto first = filter.afterId ? rows.upper_bound(*filter.afterId) : rows.begin();
    auto end = filter.beforeId ? rows.lower_bound(*filter.beforeId) : rows.end();
    while (first != end) {
        const AuditEvent& event = (order == Order::asc ? first++ : --end)->second;
        if (passes(filter, event) && !visit(event)) {
            return;
        }
    }
}

std::vector<AuditEvent> MemoryEvents::list(const EventFilter& filter, Order order, std::int64_t limit) {
    std::vector<AuditEvent> found;
    forEachMatch(filter, order, [&](const AuditEvent& event) {
        found.push_back(event);
        return std::ssize(found) < limit;
    });
    return found;
}

std::optional<EventId> MemoryEvents::endOfStretch(const EventFilter& filter, StretchBounds most) {
    EventFilter outward = filter;
    outward.target = outward.changed = {};
    std::optional<EventId> end;
    StretchBounds spent;
    forEachMatch({.afterId = filter.afterId, .beforeId = filter.beforeId}, Order::asc, [&](const AuditEvent& event) {
        spent.bytes += passes(outward, event) ? event.weight() : 0;
        if (++spent.lookedAt >= most.lookedAt || spent.bytes >= most.bytes) {
            end = event.id;
        }
        return !end;
    });
    return end;
}

std::vector<std::string> MemoryEvents::actionsStartingWith(const std::string& prefix, std::size_t limit) {
    std::set<std::string> found;
    forEachMatch({.action = prefix + "*"}, Order::asc, [&](const AuditEvent& event) {
        found.insert(event.action);
        return true;
    });
    return {found.begin(), std::next(found.begin(), static_cast<std::ptrdiff_t>(std::min(limit, found.size())))};
}

std::vector<EventCount> MemoryEvents::countBy(const EventFilter& filter, EventFacet facet, std::int64_t limit) {
    std::map<std::string, std::int64_t> totals;
    forEachMatch(filter, Order::asc, [&](const AuditEvent& event) { return ++totals[facetOf(event, facet)] > 0; });
    totals.erase("");
    std::vector<EventCount> counts(totals.size());
    std::ranges::transform(totals, counts.begin(),
                           [](const auto& total) { return EventCount{total.first, total.second}; });
    std::ranges::sort(counts, [](const EventCount& left, const EventCount& right) {
        return std::tie(right.count, left.value) < std::tie(left.count, right.value);
    });
    counts.resize(std::min(counts.size(), static_cast<std::size_t>(limit)));
    return counts;
}

std::vector<std::int64_t> MemoryEvents::countOverTime(const EventFilter& filter, Instant start, Duration step,
                                                      std::size_t periods) {
    std::vector<std::int64_t> counts(periods);
    forEachMatch(filter, Order::asc, [&](const AuditEvent& event) {
        if (const auto period = static_cast<std::size_t>((event.createdAt - start) / step); period < periods) {
            ++counts[period];
        }
        return true;
    });
    return counts;
}

std::vector<EventTally> MemoryEvents::tally(const std::vector<OwedRange>& owed) {
    std::vector<EventTally> tallies;
    for (const OwedRange& one : owed) {
        EventTally& found = tallies.emplace_back();
        const EventFilter filter{
            .afterId = one.range.firstId - 1, .beforeId = one.range.lastId + 1, .anyOf = {one.wanted}};
        forEachMatch(filter, Order::asc, [&](const AuditEvent& event) {
            if (event.id > one.lead.positionOf(event.tenantId) && ++found.count == 1) {
                found.firstId = event.id;
                found.firstAt = event.createdAt;
            }
            return true;
        });
    }
    return tallies;
}

std::int64_t MemoryEvents::removeOldest(EventId last, std::int64_t limit) {
    for (const AuditEvent& event : list({.beforeId = last + 1}, Order::asc, limit)) {
        tree_.keepHashOf(event);
    }
    return events_.removeIf([&](const AuditEvent& event) { return event.id <= last; }, limit);
}

} // namespace tenantctl::memory
