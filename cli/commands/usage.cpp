#include "cli/commands/commands.hpp"
#include "cli/context/context.hpp"
#include "cli/context/likely_mistakes.hpp"
#include "cli/context/listing.hpp"
#include "cli/output/usage_chart.hpp"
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
    if (given.has("top") && !given.has("by")) {
        fields.add("group_by", given.has("TENANT") ? "key" : "tenant");
    } else if (forBilling && !given.has("by")) {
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

std::map<std::string, UsageOfMeter> usageByMeter(Context& context, const UsageQuery& query) {
    constexpr std::int64_t mostKept = 200'000;
    const auto top = context.decode([](Fields& fields) {
        const auto given = fields.integer("top");
        fields.checks().require(!given || (*given >= 1 && *given <= mostKept), "top", "must be from 1 to 200000");
        return given;
    });
    std::map<std::string, UsageOfMeter> meters;
    forEachUsagePage(context, query, [&](std::vector<NamedCount> page) {
        for (NamedCount& one : page) {
            auto& [total, rows, counts] = meters[one.count.group.meter];
            const UsageCount& count = one.count;
            total = {
                {}, total.verifies + count.verifies, addCapped(total.used, count.used), total.refused + count.refused};
            ++rows;
            counts.push_back(std::move(one));
        }
        std::int64_t kept = 0;
        for (auto& [meter, usage] : meters) {
            if (top) {
                sortBySize(query, usage.counts);
                usage.counts.resize(std::min(usage.counts.size(), static_cast<std::size_t>(*top)));
            }
            kept += std::ssize(usage.counts);
        }
        if (kept > mostKept) {
            throw Error(ErrorCode::invalidInput, fmt::format("more than {} rows are too many for a chart", mostKept),
                        "Ask for less, or add --top N or --format csv.");
        }
    });
    return meters;
}

/// All of them in the store's order, or with `--top` the largest of each meter.
void forEachShownPage(Context& context, const UsageQuery& query,
                      const std::function<void(std::vector<NamedCount>)>& visit) {
    if (!context.arguments().has("top")) {
        forEachUsagePage(context, query, visit);
        return;
    }
    std::vector<NamedCount> largest;
    for (auto& [meter, usage] : usageByMeter(context, query)) {
        std::ranges::move(usage.counts, std::back_inserter(largest));
    }
    visit(std::move(largest));
}

void printUsageJson(Context& context, const UsageQuery& query) {
    bool started = false;
    forEachShownPage(context, query, [&](const std::vector<NamedCount>& page) {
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
    forEachShownPage(context, query, [&](const std::vector<NamedCount>& page) {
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

void printUsageCharts(Context& context, const UsageQuery& query) {
    const Arguments& given = context.arguments();
    std::map<std::string, UsageOfMeter> meters = usageByMeter(context, query);
    if (meters.empty()) {
        context.messages().note(given.has("until") ? fmt::format("No usage from {} until {}.", zonedTime(query.since),
                                                                 zonedTime(query.until))
                                                   : fmt::format("No usage since {}.", zonedTime(query.since)));
    }
    for (auto& [meter, usage] : meters) {
        context.out().write(meter == meters.begin()->first ? "" : "\n");
        drawMeter(context.out(), query, meter, std::move(usage), given.has("top"));
    }
}

void showUsage(Context& context) {
    const bool asCsv = wantsCsv(context);
    const UsageQuery query = usageQueryOf(context);
    if (const std::string warning = rangeWarning(query, context.now()); !warning.empty()) {
        context.warn(warning);
    }
    if (!query.meter.empty()) {
        warnOfUndeclared(context, query.meter);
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
        .parameters = {{.name = "TENANT", .help = "Only this tenant's usage", .kind = Kind::tenant, .optional = true},
                       {.name = "since",
                        .value = "WHEN",
                        .help = "From this time on; 30d by default",
                        .kind = Kind::pastTime,
                        .spansMonths = true},
                       {.name = "until",
                        .value = "WHEN",
                        .help = "Only before this time",
                        .kind = Kind::pastTime,
                        .spansMonths = true},
                       {.name = "by",
                        .value = "GROUPS",
                        .help =
                            "Some of time, tenant, product, key and outcome, with commas; meter gives only totals. The "
                            "default is time, and for CSV time,tenant,product",
                        .field = "group_by"},
                       {.name = "top",
                        .value = "N",
                        .help = "Only the largest N of each meter: by default tenants, or one tenant's keys"},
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
                     "tenantctl usage --top 10 --outcome limit_exceeded --since today",
                     "tenantctl usage --since 2027-03-01 --until 2027-04-01 --format csv"},
        .run = showUsage};
}

} // namespace tenantctl::cli
