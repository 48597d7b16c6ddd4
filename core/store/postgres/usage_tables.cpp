#include "core/store/postgres/limit_tables.hpp"
#include "core/store/postgres/usage_sums.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::postgres {
namespace {

std::string groupColumns(UsageLedger ledger) {
    return fmt::format("starts_at, tenant_id, {}product, outcome, meter",
                       ledger == UsageLedger::keyDays ? "key_id, " : "");
}

std::string addingUp() {
    return fmt::format("DO UPDATE SET verifies = known.verifies + excluded.verifies, "
                       "used = greatest(least(known.used + excluded.used, {0}), -{0})",
                       largestSum);
}

class UsageTable final : public UsageRows {
public:
    explicit UsageTable(TableContext context) : db_(context.db) {}

    bool claimBatch(UsageWriterId writer, std::int64_t batch, Instant now) override {
        return db_.run({"INSERT INTO tenantctl.usage_writers AS known (id, last_batch, written_at) VALUES (?, ?, ?) " +
                            onConflictUpdate("id", "last_batch, written_at") +
                            " WHERE known.last_batch < excluded.last_batch",
                        {writer, batch, now}}) > 0;
    }

    std::vector<std::size_t> tryLock(UsageLedger ledger, const std::vector<UsageCount>& counts) override {
        std::vector<std::size_t> locked;
        const auto column = [&](auto field) {
            return db_.literal(arrayOf(counts, [&](const UsageCount& count) { return count.group.*field; }));
        };
        // Asking for the order of meters rules out the other index, through which a tenant's rows would all be read.
        const std::string stored = fmt::format(
            "SELECT true FROM tenantctl.{} WHERE (starts_at, tenant_id, product, outcome) = (asked.at, asked.tenant, "
            "coalesce(asked.product, ''), asked.outcome) {} AND meter BETWEEN asked.meter AND asked.meter ORDER BY "
            "meter",
            ledgerTable(ledger), ledger == UsageLedger::keyDays ? "AND key_id = asked.key" : "");
        db_.runScript(
            fmt::format(
                "SET LOCAL enable_sort = off; SELECT place - 1 FROM unnest({0}::timestamptz[], {1}::uuid[], "
                "{2}::uuid[], {3}::text[], {4}::text[], {5}::text[]) WITH ORDINALITY AS asked (at, tenant, key, "
                "product, outcome, meter, place) WHERE CASE WHEN ({6} FOR NO KEY UPDATE SKIP LOCKED) IS NULL "
                "THEN ({6}) END ORDER BY place",
                column(&UsageGroup::time), column(&UsageGroup::tenantId), column(&UsageGroup::keyId),
                column(&UsageGroup::product), column(&UsageGroup::outcome), column(&UsageGroup::meter), stored),
            [&](Row& row) { row.read(locked.emplace_back()); });
        return locked;
    }

    void add(UsageLedger ledger, const std::vector<UsageCount>& counts) override {
        const std::string_view key = ledger == UsageLedger::keyDays ? "key_id, " : "";
        db_.writeRows(
            fmt::format(
                "INSERT INTO tenantctl.{0} AS known (starts_at, tenant_id, {1}product, outcome, meter, verifies, used) "
                "SELECT starts_at::timestamptz, tenant_id::uuid, {2}coalesce(product, ''), outcome, meter, "
                "verifies::bigint, used::bigint FROM (",
                ledgerTable(ledger), key, key.empty() ? "" : "key_id::uuid, "),
            counts,
            [](const UsageCount& count) {
                const UsageGroup& of = count.group;
                return std::vector<Value>{of.time,    of.tenantId, of.keyId,       of.product,
                                          of.outcome, of.meter,    count.verifies, count.used};
            },
            fmt::format(") AS given (starts_at, tenant_id, key_id, product, outcome, meter, verifies, used) "
                        "ON CONFLICT ({}) {}",
                        groupColumns(ledger), addingUp()));
    }

    std::vector<UsageCount> sum(const UsageQuery& query, std::int64_t most) override {
        return sumUsagePage(db_, query, most);
    }

    bool absorbEntries(std::int64_t most) override {
        const auto addTo = [](UsageLedger ledger) {
            return fmt::format(
                "INSERT INTO tenantctl.{0} AS known ({1}, verifies, used) SELECT {1}, sum(verifies), "
                "greatest(least(sum(used), {3}), -{3}) FROM {2} GROUP BY {1} ORDER BY {1} ON CONFLICT ({1}) {4}",
                ledgerTable(ledger), groupColumns(ledger), countsOfEntries(ledger, "moved"), largestSum, addingUp());
        };
        return db_.selectInteger(
                   {fmt::format(
                        "WITH counted AS (SELECT place, sum(meters) OVER (ROWS UNBOUNDED PRECEDING) - meters AS "
                        "earlier "
                        "FROM (SELECT ctid, regexp_count(use::text, ':') FROM tenantctl.usage_unsummed LIMIT ?) AS "
                        "first (place, meters)), "
                        "moved AS (DELETE FROM tenantctl.usage_unsummed WHERE ctid = ANY(ARRAY(SELECT place FROM "
                        "counted WHERE earlier < ?)) "
                        "RETURNING *), hours AS ({}), days AS ({}) SELECT (max(earlier) >= ?)::int FROM counted",
                        addTo(UsageLedger::tenantHours), addTo(UsageLedger::keyDays)),
                    {most + 1, most, most}}) != 0;
    }

    std::int64_t removeBefore(Instant cutoff, std::int64_t most) override {
        std::int64_t removed = 0;
        for (const UsageLedger ledger : {UsageLedger::tenantHours, UsageLedger::keyDays}) {
            removed =
                std::max(removed, db_.run(removalOfUnlocked(ledgerTable(ledger), {"starts_at < ?", {cutoff}}, most)));
        }
        return removed;
    }

    void forgetWritersBefore(Instant cutoff) override {
        db_.run({"DELETE FROM tenantctl.usage_writers WHERE written_at < ?", {cutoff}});
    }

    std::map<UsageOwner, std::string> deletedNames(const std::vector<UsageOwner>& owners) override {
        std::vector<TenantId> tenants;
        std::vector<KeyId> keys;
        for (const auto& [tenant, key] : owners) {
            tenants.push_back(tenant);
            keys.push_back(key);
        }
        std::map<UsageOwner, std::string> names;
        db_.run({"SELECT tenant_id, key_id, name FROM tenantctl.deleted_names "
                 "WHERE (tenant_id, key_id) IN (SELECT * FROM unnest(?::uuid[], ?::uuid[]))",
                 {tenants, keys}},
                [&](Row& row) {
                    const UsageOwner owner{row.id<TenantId>(), row.id<KeyId>()};
                    names[owner] = row.text();
                });
        return names;
    }

private:
    Connection& db_;
};

} // namespace

std::unique_ptr<UsageRows> usageTable(TableContext context) {
    return std::make_unique<UsageTable>(context);
}

} // namespace tenantctl::postgres
