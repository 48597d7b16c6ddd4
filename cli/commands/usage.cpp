#include "cli/commands/commands.hpp"
#include "cli/context/context.hpp"
#include "cli/output/chart.hpp"
#include "core/audit/log.hpp"
#include "core/audit/search.hpp"
#include "core/formats/csv.hpp"
#include "core/keys/keys.hpp"
#include "core/limits/usage_report.hpp"
#include "core/verify/verdict.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <unordered_map>

namespace tenantctl::cli {
namespace {

/// A count with the names that a person knows. An erased tenant or key has none.
struct NamedCount {
    UsageCount count;
    std::string slug;
    std::string prefix;
};

std::vector<NamedCount> withUsageNames(const View& view, std::vector<UsageCount> counts) {
    std::vector<TenantId> tenantIds;
    std::vector<KeyId> keyIds;
    for (const UsageCount& count : counts) {
        tenantIds.push_back(count.group.tenantId);
        keyIds.push_back(count.group.keyId);
    }
    std::unordered_map<TenantId, std::string> slugs;
    for (Tenant& tenant : view.rows.tenants().withIds(tenantIds, Lock::none)) {
        slugs[tenant.id] = std::move(tenant.slug);
    }
    std::unordered_map<KeyId, std::string> prefixes;
    for (StoredKey& stored : view.rows.keys().withIds(keyIds)) {
        prefixes[stored.key.id] = std::move(stored.key.prefix);
    }
    std::vector<UsageOwner> gone;
    for (const UsageCount& count : counts) {
        const UsageGroup& of = count.group;
        if (!slugs.contains(of.tenantId) || (of.keyId != KeyId{} && !prefixes.contains(of.keyId))) {
            gone.insert(gone.end(), {{of.tenantId, {}}, {of.tenantId, of.keyId}});
        }
    }
    for (const auto& [owner, name] : view.rows.usage().deletedNames(gone)) {
        if (owner.second == KeyId{}) {
            slugs.try_emplace(owner.first, name);
        } else {
            prefixes.try_emplace(owner.second, name);
        }
    }
    std::vector<NamedCount> named;
    named.reserve(counts.size());
    for (UsageCount& count : counts) {
        named.push_back({.slug = slugs[count.group.tenantId], .prefix = prefixes[count.group.keyId]});
        named.back().count = std::move(count);
    }
    return named;
}

void forEachUsagePage(Context& context, UsageQuery query, const std::function<void(std::vector<NamedCount>)>& visit) {
    do {
        auto [named, next] = context.read(
            [&](const View& view) {
                auto page = sumUsage(view, query, largestUsagePage);
                return std::pair(withUsageNames(view, std::move(page.items)), page.next);
            },
            Pace::bulk);
        visit(std::move(named));
        query.after = next;
    } while (query.after);
}

UsageQuery usageQueryOf(Context& context) {
    const Arguments& given = context.arguments();
    const Instant now = context.now();
    Json fields = given.asFields(now);
    const bool forBilling = given.text("format") == "csv";
    if (forBilling && !given.has("by")) {
        fields.add("group_by", "time,tenant,product");
    }
    // Only its presence matters to the reader, until the key has been found.
    if (given.has("key")) {
        fields.add("key_id", KeyId{});
    }
    Fields reader(fields, Fields::Source::textual);
    UsageQuery query = readUsageQuery(reader, now, allOutcomes());
    reader.checks().finish();
    if (!given.has("step") && !forBilling && !context.wantsJson() && query.ledger() == UsageLedger::tenantHours &&
        query.until - query.since <= std::chrono::hours(49)) {
        query.step = UsageStep::hour;
    }
    context.read([&](const View& view) {
        if (given.has("TENANT")) {
            query.tenantId = resolveLoggedTenant(view, given.text("TENANT"));
        }
        if (given.has("key")) {
            query.keyId = resolveKey(view, given.text("key")).id;
        }
    });
    return query;
}

void printUsageJson(Context& context, const UsageQuery& query) {
    bool started = false;
    forEachUsagePage(context, query, [&](const std::vector<NamedCount>& page) {
        std::string text;
        for (const NamedCount& one : page) {
            text += (std::exchange(started, true) ? "," : "[") + toJson(one.count).dump();
        }
        context.out().write(printableJson(std::move(text)));
    });
    context.out().write(started ? "]\n" : "[]\n");
}

/// The columns are always the same, so that a billing job can rely on them.
void printUsageCsv(Context& context, const UsageQuery& query) {
    const std::vector<std::string> columns{"time",    "tenant_id", "tenant",   "key_id",  "key", "product",
                                           "outcome", "meter",     "verifies", "refused", "used"};
    std::string text;
    appendCsvRow(text, columns);
    forEachUsagePage(context, query, [&](const std::vector<NamedCount>& page) {
        std::vector<std::string> cells(columns.size());
        for (const NamedCount& one : page) {
            const Json fields = toJson(one.count).add("tenant", one.slug).add("key", one.prefix);
            std::ranges::transform(columns, cells.begin(),
                                   [&](const std::string& name) { return fields[name].text(); });
            appendCsvRowOfNumbers(text, cells);
        }
        context.out().write(printableLines(std::exchange(text, {})));
    });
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

void drawMeter(const Stream& out, const UsageQuery& query, const std::string& meter, std::vector<NamedCount> counts) {
    // What was refused used nothing, so a chart of refusals has to measure verifies.
    const bool ofVerifies =
        query.groupsBy(UsageFacet::outcome) || (!query.outcome.empty() && query.outcome != validOutcome);
    const auto size = [&](const NamedCount& one) { return ofVerifies ? one.count.verifies : one.count.used; };
    if (query.groupBy == std::vector{UsageFacet::time}) {
        counts = withQuietSteps(std::move(counts), query.step);
    } else if (!query.groupsBy(UsageFacet::time)) {
        std::ranges::sort(counts, [&](const NamedCount& one, const NamedCount& other) {
            return size(one) != size(other) ? size(one) > size(other) : one.count.group < other.count.group;
        });
    }
    const std::int64_t most = size(std::ranges::max(counts, {}, size));
    const std::size_t taken = 34 + 14 * query.groupBy.size();
    const std::size_t cells = std::clamp<std::size_t>(out.width().value_or(80), taken + 10, taken + 60) - taken;

    UsageCount total;
    std::vector<Row> rows;
    for (const NamedCount& one : counts) {
        const UsageCount& count = one.count;
        total = {{}, total.verifies + count.verifies, addCapped(total.used, count.used), total.refused + count.refused};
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
    columns.insert(columns.end(), {{"VERIFIES"}, {"REFUSED"}, {"USED"}, {"SHARE", Fit::droppable}});
    out.write(fmt::format("{}: {} used; {} of {} verifies refused\n", out.paint(Style::bold, printable(meter)),
                          total.used, total.refused, total.verifies));
    Table(out, std::move(columns)).measureAndPrint(rows);
}

void printUsageCharts(Context& context, const UsageQuery& query) {
    constexpr std::size_t mostCharted = 200'000;
    std::map<std::string, std::vector<NamedCount>> meters;
    std::size_t rows = 0;
    forEachUsagePage(context, query, [&](std::vector<NamedCount> page) {
        if (rows += page.size(); rows > mostCharted) {
            throw Error(ErrorCode::invalidInput, fmt::format("more than {} rows are too many for a chart", mostCharted),
                        "Ask for less, or add --format csv.");
        }
        for (NamedCount& one : page) {
            meters[one.count.group.meter].push_back(std::move(one));
        }
    });
    if (meters.empty()) {
        context.messages().note(fmt::format("No usage since {}.", zonedTime(query.since)));
    }
    for (auto& [meter, counts] : meters) {
        context.out().write(meter == meters.begin()->first ? "" : "\n");
        drawMeter(context.out(), query, meter, std::move(counts));
    }
}

void showUsage(Context& context) {
    const bool asCsv = context.arguments().text("format") == "csv";
    if (asCsv && context.wantsJson()) {
        throw invalidField("format", "csv cannot be combined with --json");
    }
    const UsageQuery query = usageQueryOf(context);
    if (const std::string warning = rangeWarning(query, context.now()); !warning.empty()) {
        context.warn(warning);
    }
    if (context.wantsJson()) {
        printUsageJson(context, query);
    } else {
        asCsv ? printUsageCsv(context, query) : printUsageCharts(context, query);
    }
}

} // namespace

Command usageCommand() {
    return {
        .name = "usage",
        .summary = "Chart what was used and refused, or export it for billing",
        .details =
            "Servers count by the hour, and for keys by the day, so --since and --until go back to the start of their "
            "hour or day, and reports that meet add up. A verify shows within 10 seconds; a key's counts can take "
            "longer when very many keys are in use.",
        .parameters =
            {{.name = "TENANT", .help = "Only this tenant's usage", .kind = Kind::tenant, .optional = true},
             {.name = "since", .value = "WHEN", .help = "From this time on; 30d by default", .kind = Kind::pastTime},
             {.name = "until", .value = "WHEN", .help = "Only before this time", .kind = Kind::pastTime},
             {.name = "by",
              .value = "GROUPS",
              .help = "Some of time, tenant, product, key and outcome, with commas; meter gives only totals. The "
                      "default is time, and for CSV time,tenant,product",
              .field = "group_by"},
             {.name = "step",
              .value = "STEP",
              .help = "The length of a period; a day by default",
              .choices = allNames<UsageStep>()},
             {.name = "key", .value = "KEY", .help = "Only this key's", .kind = Kind::key},
             {.name = "product", .value = "PRODUCT", .help = "Only this product's", .kind = Kind::product},
             {.name = "meter", .value = "METER", .help = "Only this meter"},
             {.name = "outcome",
              .value = "OUTCOME",
              .help = "Only valid, or one reason for a refusal such as limit_exceeded"},
             {.name = "format", .value = "FORMAT", .help = "How to print it", .choices = {"chart", "csv"}}},
        .examples = {"tenantctl usage globex --since 30d",
                     "tenantctl usage --by tenant --outcome limit_exceeded --since 1h",
                     "tenantctl usage --since 2027-03-01 --until 2027-04-01 --format csv"},
        .run = showUsage};
}

} // namespace tenantctl::cli
