#include "cli/output/usage_chart.hpp"

#include "cli/output/chart.hpp"
#include "cli/output/views.hpp"
#include "core/verify/verdict.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::cli {
namespace {

/// What was refused used nothing, so a chart or a ranking of refusals has to measure verifies.
bool measuresVerifies(const UsageQuery& query) {
    return query.groupsBy(UsageFacet::outcome) || (!query.outcome.empty() && query.outcome != validOutcome);
}

std::int64_t sizeOf(const UsageQuery& query, const NamedCount& one) {
    return measuresVerifies(query) ? one.count.verifies : one.count.used;
}

std::string stepLabel(Instant time, UsageStep step) {
    return step == UsageStep::hour ? shortTime(time) : shortDate(time).substr(0, step == UsageStep::day ? 10 : 7);
}

template <class IdType> std::string nameOrId(const std::string& name, IdType id) {
    return name.empty() && id != IdType{} ? id.str() : name;
}

std::vector<std::pair<Column, std::string>> labelsOf(const UsageQuery& query, const NamedCount& named) {
    const UsageGroup& group = named.count.group;
    std::vector<std::pair<Column, std::string>> labels;
    const auto add = [&](UsageFacet facet, Column column, std::string label) {
        if (query.groupsBy(facet)) {
            labels.emplace_back(column, std::move(label));
        }
    };
    add(UsageFacet::time, {"FROM (UTC)"}, stepLabel(group.time, query.step));
    add(UsageFacet::tenant, {"TENANT", Fit::shrinks}, nameOrId(named.slug, group.tenantId));
    add(UsageFacet::key, {"KEY", Fit::shrinks}, nameOrId(named.prefix, group.keyId));
    add(UsageFacet::product, {"PRODUCT", Fit::shrinks}, group.product);
    add(UsageFacet::outcome, {"OUTCOME"}, group.outcome);
    return labels;
}

/// A chart over time shows the quiet periods between two busy ones too.
std::vector<NamedCount> withQuietSteps(std::vector<NamedCount> counts, UsageStep step) {
    const auto after = [&](const NamedCount& one) { return endOfStep(one.count.group.time, step); };
    std::vector<NamedCount> filled;
    for (NamedCount& next : counts) {
        while (!filled.empty() && after(filled.back()) < next.count.group.time) {
            filled.push_back({.count = {.group = {.time = after(filled.back())}}});
        }
        filled.push_back(std::move(next));
    }
    return filled;
}

} // namespace

void sortBySize(const UsageQuery& query, std::vector<NamedCount>& counts) {
    std::ranges::sort(counts, [&](const NamedCount& one, const NamedCount& other) {
        const auto order = sizeOf(query, one) <=> sizeOf(query, other);
        return std::is_neq(order) ? std::is_gt(order) : one.count.group < other.count.group;
    });
}

void drawMeter(const Stream& out, const UsageQuery& query, const std::string& meter, UsageOfMeter usage,
               bool isRanking) {
    std::vector<NamedCount>& counts = usage.counts;
    const std::string part =
        counts.size() < usage.rows ? fmt::format("; the top {} of {}", counts.size(), usage.rows) : "";
    const auto size = [&](const NamedCount& one) { return sizeOf(query, one); };
    if (isRanking || !query.groupsBy(UsageFacet::time)) {
        sortBySize(query, counts);
    } else if (query.groupBy == std::vector{UsageFacet::time}) {
        counts = withQuietSteps(std::move(counts), query.step);
    }
    const std::int64_t most = size(std::ranges::max(counts, {}, size));
    const std::size_t taken = 34 + 14 * query.groupBy.size();
    const std::size_t cells = std::clamp<std::size_t>(out.width().value_or(80), taken + 10, taken + 60) - taken;

    std::vector<Row> rows;
    for (const NamedCount& one : counts) {
        const UsageCount& count = one.count;
        Row& row = rows.emplace_back();
        for (const auto& [column, label] : labelsOf(query, one)) {
            row.emplace_back(label);
        }
        row.insert(row.end(), {std::to_string(count.verifies),
                               {std::to_string(count.refused), count.refused > 0 ? Style::red : Style::plain},
                               std::to_string(count.used),
                               {bar(size(one), most, cells), Style::cyan}});
    }
    std::vector<Column> columns;
    for (const auto& [column, label] : labelsOf(query, {})) {
        columns.push_back(column);
    }
    columns.insert(columns.end(), {countColumn("VERIFIES"),
                                   countColumn("REFUSED"),
                                   countColumn("USED"),
                                   {measuresVerifies(query) ? "CHART OF VERIFIES" : "CHART OF USED", Fit::droppable}});
    const UsageCount& total = usage.total;
    out.write(fmt::format("{}: {} used; {} of {} verifies refused{}\n", out.paint(Style::bold, printable(meter)),
                          countText(out, total.used), countText(out, total.refused), countText(out, total.verifies),
                          part));
    Table(out, std::move(columns)).measureAndPrint(rows);
}

} // namespace tenantctl::cli
