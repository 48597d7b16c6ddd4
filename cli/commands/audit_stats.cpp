#include "cli/commands/commands.hpp"
#include "cli/context/audit_filter.hpp"
#include "cli/context/tenant_names.hpp"
#include "cli/output/chart.hpp"
#include "cli/output/views.hpp"
#include "core/audit/stats.hpp"

#include <algorithm>

namespace tenantctl::cli {
namespace {

void drawChart(const Stream& out, std::string_view title, const std::vector<EventCount>& counts) {
    if (counts.empty()) {
        return;
    }
    const std::int64_t most = std::ranges::max(counts, {}, &EventCount::count).count;
    const std::size_t cells = std::clamp<std::size_t>(out.width().value_or(80), 60, 110) - 50;
    std::vector<Row> rows;
    rows.reserve(counts.size());
    for (const EventCount& entry : counts) {
        rows.push_back({entry.value, std::to_string(entry.count), {bar(entry.count, most, cells), Style::cyan}});
    }
    out.write("\n");
    Table(out, {{title, Fit::shrinks}, countColumn("EVENTS"), {"SHARE"}}).measureAndPrint(rows);
}

std::vector<EventCount> periodsOf(const AuditStats& stats) {
    const std::size_t labelLength = stats.step < std::chrono::minutes(1) ? 19 : 16;
    std::vector<EventCount> periods;
    Instant start = stats.start;
    for (const std::int64_t count : stats.counts) {
        periods.push_back(
            {stats.step >= std::chrono::days(1) ? shortDate(start) : exactTime(start).substr(0, labelLength), count});
        start += stats.step;
    }
    return periods;
}

std::vector<EventCount> withSlugs(Context& context, std::vector<EventCount> tenants) {
    std::vector<TenantId> ids(tenants.size());
    std::ranges::transform(tenants, ids.begin(),
                           [](const EventCount& entry) { return TenantId::parse(entry.value).value_or(TenantId{}); });
    TenantNames names(context);
    names.loadIds(ids);
    for (EventCount& entry : tenants) {
        entry.value = names[TenantId::parse(entry.value)];
    }
    return tenants;
}

void auditStats(Context& context) {
    const EventFilter filter = eventFilter(context);
    const AuditStats counted = context.read([&](const View& view) { return countEvents(view, filter); }, Pace::bulk);
    if (context.wantsJson()) {
        context.print(toJson(counted));
        return;
    }
    const Stream& out = context.out();
    out.write(plural(counted.total, "event") + "\n");
    drawChart(out, "FROM (UTC)", periodsOf(counted));
    drawChart(out, "ACTION", counted.actions);
    drawChart(out, "ACTOR", counted.actors);
    drawChart(out, "TENANT", withSlugs(context, counted.tenants));
}

} // namespace

Command auditStatsCommand() {
    return {.name = "stats",
            .summary = "Chart events over time, and the top actions, actors and tenants",
            .parameters = withEventFilters({}),
            .examples = {"tenantctl audit stats --since 7d"},
            .run = auditStats};
}

} // namespace tenantctl::cli
