#include "core/audit/stats.hpp"

#include "core/audit/log.hpp"

#include <numeric>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

/// The shortest round period that covers the span in few enough steps.
Duration chooseStep(Duration span) {
    constexpr std::int64_t mostPeriods = 23;
    for (const Duration step :
         std::initializer_list<Duration>{1s, 10s, 1min, 5min, 15min, 1h, 3h, 6h, 24h, 7 * 24h, 30 * 24h, 91 * 24h}) {
        if (span / step < mostPeriods) {
            return step;
        }
    }
    return std::chrono::ceil<std::chrono::days>(span / (mostPeriods - 1));
}

Json toJson(const std::vector<EventCount>& counts) {
    Json list = Json::array();
    for (const EventCount& entry : counts) {
        list.push(Json::object({{"value", entry.value}, {"count", entry.count}}));
    }
    return list;
}

} // namespace

Json toJson(const AuditStats& stats) {
    Json periods = Json::array();
    Instant start = stats.start;
    for (const std::int64_t count : stats.counts) {
        periods.push(Json::object({{"start", start}, {"end", start + stats.step}, {"count", count}}));
        start += stats.step;
    }
    return Json::object({{"total", stats.total},
                         {"periods", periods},
                         {"actions", toJson(stats.actions)},
                         {"actors", toJson(stats.actors)},
                         {"tenants", toJson(stats.tenants)}});
}

AuditStats countEvents(const View& view, const EventFilter& filter) {
    const auto oldest = listEvents(view, filter, Order::asc, std::nullopt, 1).items;
    if (oldest.empty()) {
        return {};
    }
    const Instant first = oldest.front().createdAt;
    const Instant last = listEvents(view, filter, Order::desc, std::nullopt, 1).items.front().createdAt;

    AuditStats stats;
    stats.step = chooseStep(last - first);
    stats.start = first - first.time_since_epoch() % stats.step;
    ScopedEventRows& events = view.rows.scoped().events();
    const auto periods = static_cast<std::size_t>(std::max(last - stats.start, Duration::zero()) / stats.step) + 1;
    stats.counts = events.countOverTime(filter, stats.start, stats.step, periods);
    stats.total = std::accumulate(stats.counts.begin(), stats.counts.end(), std::int64_t{0});

    constexpr std::int64_t top = 10;
    stats.actions = events.countBy(filter, EventFacet::action, top);
    stats.actors = events.countBy(filter, EventFacet::actor, top);
    stats.tenants = events.countBy(filter, EventFacet::tenant, top);
    return stats;
}

} // namespace tenantctl
