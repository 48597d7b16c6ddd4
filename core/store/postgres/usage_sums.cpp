#include "core/store/postgres/usage_sums.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <iterator>

namespace tenantctl::postgres {
namespace {

constexpr std::string_view noUsageId = "'00000000-0000-0000-0000-000000000000'::uuid";

/// The six parts of a group, with a constant for each that the query does not keep apart.
std::string usageGrouping(const UsageQuery& query) {
    const auto column = [&](UsageFacet facet, std::string_view kept, std::string_view dropped) {
        return query.groupsBy(facet) ? kept : dropped;
    };
    const std::string step = fmt::format("date_trunc('{}', starts_at)", nameOf(query.step));
    return fmt::format(
        R"({}, {}, {}, {} COLLATE "C", {} COLLATE "C", meter)", column(UsageFacet::time, step, "'epoch'::timestamptz"),
        column(UsageFacet::tenant, "tenant_id", noUsageId), column(UsageFacet::key, "key_id", noUsageId),
        column(UsageFacet::product, "product", "''::text"), column(UsageFacet::outcome, "outcome", "''::text"));
}

UsageCount readUsageCount(Row& row) {
    return {.group = {.time = row.instant(),
                      .tenantId = row.id<TenantId>(),
                      .keyId = row.id<KeyId>(),
                      .product = row.text(),
                      .outcome = row.text(),
                      .meter = row.text()},
            .verifies = row.integer(),
            .used = row.integer(),
            .refused = row.integer()};
}

/// Stored rows that hold whole groups, and all the groups between its first and its last.
struct Slice {
    Instant since;
    Instant until;
    std::optional<TenantId> firstTenant;
    std::optional<TenantId> lastTenant;
    bool afterFirst = false; ///< The first tenant was in the slice before.
};

std::vector<UsageCount> selectSums(Connection& db, const UsageQuery& query, std::string_view source, const Slice& slice,
                                   const std::vector<Instant>& times, std::int64_t most) {
    const std::string grouping = usageGrouping(query);
    Sql sql(fmt::format("SELECT {0}, sum(verifies), greatest(least(sum(used), {1}), -{1}), "
                        "sum(verifies) FILTER (WHERE outcome <> '{2}') FROM {3} WHERE ",
                        grouping, largestSum, validOutcome, source));
    times.empty() ? sql.add("starts_at >= ? AND starts_at < ?", {slice.since, slice.until})
                  : sql.add("starts_at = ANY(?::timestamptz[])", {times});
    sql.where(slice.afterFirst ? "tenant_id > ?" : "tenant_id >= ?", slice.firstTenant)
        .where("tenant_id <= ?", slice.lastTenant)
        .where("tenant_id = ?", query.tenantId)
        .where("key_id = ?", query.keyId)
        .where("product = ?", query.product)
        .where("outcome = ?", query.outcome)
        .where("meter = ?", query.meter);
    if (const auto& last = query.after) {
        sql.add(" AND (" + grouping + ") > (?, ?, ?, coalesce(?, ''), coalesce(?, ''), coalesce(?, ''))",
                {last->time, last->tenantId, last->keyId, last->product, last->outcome, last->meter});
    }
    return db.select(sql.add(" GROUP BY 1, 2, 3, 4, 5, 6 ORDER BY 1, 2, 3, 4, 5, 6 LIMIT ?", {most}), readUsageCount);
}

class PageOfSums {
public:
    PageOfSums(Connection& db, const UsageQuery& query, std::int64_t most)
        : db_(db), query_(query), table_(ledgerTable(query.ledger())), most_(most),
          rowsInSlice_(std::clamp<std::int64_t>(most, fewestInSlice, mostInSlice)) {}

    std::vector<UsageCount> read() {
        if (!query_.groupsBy(UsageFacet::time)) {
            addPeriod(query_.since, query_.until);
            return std::move(sums_);
        }
        for (Instant from = std::max(query_.since, query_.after ? query_.after->time : query_.since);
             from < query_.until && !isFull();) {
            const std::optional<Instant> beyond = timeBeyondSlice(from);
            const Instant lastWhole = beyond ? startOfStep(*beyond, query_.step) : query_.until;
            const Instant end = lastWhole > from ? lastWhole : std::min(endOfStep(from, query_.step), query_.until);
            lastWhole > from ? add({from, end}) : addPeriod(from, end);
            from = end;
        }
        return std::move(sums_);
    }

private:
    static constexpr std::int64_t fewestInSlice = 1000;
    static constexpr std::int64_t mostInSlice = 500'000;

    [[nodiscard]] bool isFull() const { return std::ssize(sums_) >= most_; }

    std::optional<Instant> timeBeyondSlice(Instant from) {
        return db_.selectFirst(
            Sql(fmt::format("SELECT starts_at FROM tenantctl.{} WHERE starts_at >= ? AND starts_at < ?", table_),
                {from, query_.until})
                .where("tenant_id = ?", query_.tenantId)
                .add(" ORDER BY starts_at OFFSET ? LIMIT 1", {rowsInSlice_}),
            std::mem_fn(&Row::instant));
    }

    /// One that may be larger than a slice. Its groups all have one time, so they run in the order of their tenants.
    void addPeriod(Instant since, Instant until) {
        if (!query_.groupsBy(UsageFacet::tenant) || query_.tenantId) {
            add({since, until});
            return;
        }
        const std::vector<Instant> times = storedTimes(since, until);
        const bool resumes = query_.after && (!query_.groupsBy(UsageFacet::time) ||
                                              query_.after->time >= startOfStep(since, query_.step));
        Slice slice{since, until, resumes ? query_.after->tenantId : TenantId{}};
        while (slice.firstTenant && !times.empty() && !isFull()) {
            slice.lastTenant = lastTenantOf(slice, times);
            add(slice, times);
            slice = {since, until, slice.lastTenant, std::nullopt, true};
        }
    }

    /// It hops along the index, so it costs a probe for each hour or day.
    std::vector<Instant> storedTimes(Instant since, Instant until) {
        return db_.select(
            {fmt::format("WITH RECURSIVE stored (at) AS (SELECT min(starts_at) FROM tenantctl.{0} WHERE starts_at >= ? "
                         "UNION ALL SELECT (SELECT min(starts_at) FROM tenantctl.{0} WHERE starts_at > at) "
                         "FROM stored WHERE at < ?) SELECT at FROM stored WHERE at < ?",
                         table_),
             {since, until, until}},
            std::mem_fn(&Row::instant));
    }

    /// The first tenant at which one of the times has had its share of a slice. None if the rest fits.
    std::optional<TenantId> lastTenantOf(const Slice& slice, const std::vector<Instant>& times) {
        return db_.selectFirst(
            {fmt::format(
                 "SELECT tenant_id FROM unnest(?::timestamptz[]) AS at, LATERAL (SELECT tenant_id "
                 "FROM tenantctl.{} WHERE starts_at = at AND tenant_id > ? ORDER BY tenant_id OFFSET ? LIMIT 1) "
                 "AS reached ORDER BY 1 LIMIT 1",
                 table_),
             {times, slice.firstTenant, rowsInSlice_ / std::ssize(times)}},
            std::mem_fn(&Row::id<TenantId>));
    }

    /// With the times named one by one, the index can go straight to the slice's tenants in each.
    void add(const Slice& slice, const std::vector<Instant>& times = {}) {
        std::ranges::move(
            selectSums(db_, query_, "tenantctl." + std::string(table_), slice, times, most_ - std::ssize(sums_)),
            std::back_inserter(sums_));
        rowsInSlice_ = std::min(2 * rowsInSlice_, mostInSlice); // Few round trips, however many rows a group has.
    }

    Connection& db_;
    const UsageQuery& query_;
    std::string_view table_;
    std::int64_t most_;
    std::int64_t rowsInSlice_;
    std::vector<UsageCount> sums_;
};

} // namespace

std::string_view ledgerTable(UsageLedger ledger) {
    return ledger == UsageLedger::keyDays ? "usage_by_key" : "usage_by_hour";
}

std::string countsOfEntries(UsageLedger ledger, std::string_view unsummed) {
    const bool ofKeys = ledger == UsageLedger::keyDays;
    return fmt::format(
        R"((SELECT date_trunc('{}', recorded_at) AS starts_at, tenant_id, key_id, coalesce(product, '') AS product, )"
        R"('{}'::text AS outcome, one.key COLLATE "C" AS meter, calls::bigint AS verifies, )"
        "sign * one.value::bigint AS used FROM {}, json_each_text(use) AS one {}) AS of_entries",
        ofKeys ? "day" : "hour", validOutcome, unsummed, ofKeys ? "WHERE key_id IS NOT NULL" : "");
}

std::vector<UsageCount> sumUsagePage(Connection& db, const UsageQuery& query, std::int64_t most) {
    std::vector<UsageCount> stored = PageOfSums(db, query, most).read();
    const std::vector<UsageCount> recent = selectSums(
        db, query, countsOfEntries(query.ledger(), "tenantctl.usage_unsummed"), {query.since, query.until}, {}, most);
    if (recent.empty()) {
        return stored;
    }
    std::map<UsageGroup, UsageCount> sums;
    for (const UsageCount& count : recent) {
        addUsage(sums, count);
    }
    for (const UsageCount& count : stored) {
        addUsage(sums, count);
    }
    return firstCounts(std::move(sums), most);
}

} // namespace tenantctl::postgres
