#include "core/audit/stretch.hpp"

#include "core/base/lists.hpp"

#include <algorithm>
#include <map>
#include <tuple>

namespace tenantctl {
namespace {

constexpr std::int64_t mostLookedAt = 20'000;

/// So few are not worth a statement that weighs them.
constexpr std::int64_t fewEvents = 8;

} // namespace

Stretch readStretch(Transaction& rows, EventFilter filter, EventRange range, std::size_t bytes) {
    ScopedEventRows& log = rows.scoped().events();
    filter.afterId = range.firstId - 1;
    filter.beforeId = range.lastId + 1;
    if (range.count() > fewEvents) {
        range.lastId = log.endOfStretch(filter, {mostLookedAt, bytes}).value_or(range.lastId);
        filter.beforeId = range.lastId + 1;
    }
    return {log.list(filter, Order::asc, mostLookedAt), range.lastId};
}

std::vector<EventChoice> mergeChoices(const std::vector<EventChoice>& choices) {
    std::map<std::tuple<std::optional<Origin>, bool, bool, std::vector<TenantId>>, EventChoice> byShape;
    for (const EventChoice& choice : choices) {
        EventChoice& merged =
            byShape[{choice.origin, choice.tenants.empty(), choice.actions.empty(), choice.exceptTenants}];
        merged.exceptTenants = choice.exceptTenants;
        merged.origin = choice.origin;
        merged.tenants.insert(merged.tenants.end(), choice.tenants.begin(), choice.tenants.end());
        merged.actions.insert(merged.actions.end(), choice.actions.begin(), choice.actions.end());
    }
    std::vector<EventChoice> few;
    few.reserve(byShape.size());
    for (auto& [shape, merged] : byShape) {
        removeRepeats(merged.tenants);
        removeRepeats(merged.actions);
        few.push_back(std::move(merged));
    }
    return few;
}

} // namespace tenantctl
