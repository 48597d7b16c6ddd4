#include "core/limits/usage_report.hpp"

#include "core/base/crypto.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace tenantctl {
namespace {

std::vector<UsageFacet> readFacets(Fields& fields) {
    std::vector<UsageFacet> facets;
    const std::string given = fields.text("group_by").value_or("time");
    fields.checks().require(!given.empty(), "group_by", "must not be empty; for totals, give meter");
    for (const std::string& name : split(given, ", ")) {
        if (const auto facet = parseEnum<UsageFacet>(name)) {
            facets.push_back(*facet);
        } else if (name != "meter") {
            fields.checks().fail("group_by", fmt::format("must list some of {} and meter, not {}",
                                                         join(allNames<UsageFacet>(), ", "), quote(name)));
        }
    }
    return facets;
}

std::string readUsageFilter(Fields& fields, std::string_view name) {
    const auto given = fields.text(name);
    if (given) {
        fields.checks().requiredText(name, *given);
    }
    return given.value_or("");
}

template <class IdType> Json idUnlessZero(IdType id) {
    return id == IdType{} ? Json() : Json(id);
}

} // namespace

UsageQuery readUsageQuery(Fields& fields, Instant now, const std::vector<std::string>& outcomes) {
    const auto since = fields.instant("since");
    const auto until = fields.instant("until");
    const auto step = fields.choice<UsageStep>("step");
    UsageQuery query{.tenantId = fields.id<TenantId>("tenant_id"),
                     .keyId = fields.id<KeyId>("key_id"),
                     .product = readUsageFilter(fields, "product"),
                     .outcome = readUsageFilter(fields, "outcome"),
                     .meter = readUsageFilter(fields, "meter"),
                     .groupBy = readFacets(fields),
                     .step = step.value_or(UsageStep::day),
                     .after = fields.parsed("cursor", parseUsageCursor, "the next_cursor of an earlier answer")};
    query.since = since.value_or(startOfStep(until.value_or(now) - std::chrono::days(30), query.resolution()));
    query.until = until.value_or(endOfStep(now, query.resolution()));
    Checks& checks = fields.checks();
    checks.require(query.since < query.until, "since", "must be before until, which is now unless it is given");
    checks.require(query.outcome.empty() || contains(outcomes, query.outcome), "outcome",
                   "must be one of " + join(outcomes, ", "));
    checks.require(query.step != UsageStep::hour || query.ledger() == UsageLedger::tenantHours, "step",
                   "cannot be hour for keys, which are counted by the day");
    checks.require(!step || query.groupsBy(UsageFacet::time), "step",
                   "has no effect unless counts are grouped by time");
    if (query.groupsBy(UsageFacet::key)) {
        query.groupBy.push_back(UsageFacet::tenant);
    }
    return query;
}

UsageQuery withRoundedRange(UsageQuery query) {
    for (Instant* end : {&query.since, &query.until}) {
        const Instant next = *end + std::chrono::seconds(1);
        *end = startOfStep(isWritable(next) ? next : *end, query.resolution());
    }
    return query;
}

std::string rangeWarning(const UsageQuery& asked, Instant now) {
    const UsageQuery shown = withRoundedRange(asked);
    std::vector<std::string> parts;
    if (shown.since != asked.since || shown.until != asked.until) {
        parts.push_back(fmt::format("{}, so this is from {} until {}",
                                    shown.resolution() == UsageStep::day ? "keys are counted by the day"
                                                                         : "usage is counted by the hour",
                                    formatInstant(shown.since), formatInstant(shown.until)));
    }
    if (shown.groupsBy(UsageFacet::time) && shown.step == UsageStep::month) {
        std::set<std::string> months;
        for (const Instant end : {shown.since, std::min(shown.until, now)}) {
            if (end != startOfStep(end, UsageStep::month)) {
                months.insert(formatInstant(end).substr(0, std::string_view("2027-03").size()));
            }
        }
        if (!months.empty()) {
            parts.push_back(fmt::format("only a part of {} is shown", join({months.begin(), months.end()}, " and ")));
        }
    }
    return join(parts, "; ");
}

Page<UsageCount, UsageGroup> sumUsage(const View& view, UsageQuery query, std::int64_t most) {
    if (most < 1 || most > largestUsagePage) {
        throw invalidField("limit", fmt::format("must be from 1 to {}", largestUsagePage));
    }
    query = withRoundedRange(std::move(query));
    if (query.keyId && !query.tenantId) {
        // The key's counts are found through its tenant's.
        for (const StoredKey& stored : view.rows.scoped().keys().withIds({*query.keyId})) {
            query.tenantId = stored.key.tenantId;
        }
    }
    return makePage(view.rows.scoped().usage().sum(query, most + 1), most, &UsageCount::group);
}

Json toJson(const UsageCount& count) {
    const UsageGroup& group = count.group;
    return Json::object({{"time", group.time == Instant{} ? Json() : Json(group.time)},
                         {"tenant_id", idUnlessZero(group.tenantId)},
                         {"key_id", idUnlessZero(group.keyId)},
                         {"product", group.product},
                         {"outcome", group.outcome},
                         {"meter", group.meter},
                         {"verifies", count.verifies},
                         {"refused", count.refused},
                         {"used", count.used}});
}

std::string usageCursor(const UsageGroup& last) {
    const std::vector parts{
        formatInstant(last.time), last.tenantId.str(), last.keyId.str(), last.product, last.outcome, last.meter};
    return toBase64(Json(parts).dump(), Base64::urlSafe);
}

std::optional<UsageGroup> parseUsageCursor(std::string_view text) {
    Json list;
    try {
        list = Json::parse(fromBase64(text).value_or(""));
    } catch (const Error&) {
        return std::nullopt;
    }
    const std::vector<Json>& parts = list.items();
    if (parts.size() != 6) {
        return std::nullopt;
    }
    const auto time = parseInstant(parts[0].text());
    const auto tenantId = TenantId::parse(parts[1].text());
    const auto keyId = KeyId::parse(parts[2].text());
    if (!time || !tenantId || !keyId) {
        return std::nullopt;
    }
    return UsageGroup{*time, *tenantId, *keyId, parts[3].text(), parts[4].text(), parts[5].text()};
}

} // namespace tenantctl
