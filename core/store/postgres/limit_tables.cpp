#include "core/store/postgres/limit_tables.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::postgres {
namespace {

// Of the key `asked`. As subqueries they stay probes of an index, whatever the planner guesses.
constexpr std::string_view firstOfLine =
    "coalesce((SELECT first_key_id FROM tenantctl.key_lines WHERE key_id = asked), asked)";

constexpr std::string_view counterColumns = "tenant_id, key_id, product, meter, time_window, starts_at";

std::vector<Value> counterValues(const Counter& counter) {
    const CounterName& name = counter.name;
    return {name.tenantId, name.keyId, name.product, name.meter, name.window, counter.start};
}

Counter readCounter(Row& row) {
    return {.name = {.tenantId = row.id<TenantId>(),
                     .keyId = row.id<KeyId>(),
                     .product = row.text(),
                     .meter = row.text(),
                     .window = Window::parse(row.view()).value_or(Window())},
            .start = row.instant()};
}

Value debitValue(const Debit& debit) {
    std::vector<Value> fields = counterValues(debit.counter);
    fields.insert(fields.end(),
                  {debit.keptUntil, debit.amount, debit.returned, debit.least, debit.needed, debit.spare});
    return Value::record(fields);
}

class LimitTable final : public LimitRows {
public:
    explicit LimitTable(TableContext context) : db_(context.db) {}

    std::optional<Limit> find(LimitId id) override {
        return db_.selectFirst(selectFrom<Limit>("limits").add("WHERE id = ?", {id}), readRecord<Limit>);
    }

    std::vector<Limit> ofSubjects(const std::vector<TenantId>& tenants,
                                  const std::vector<std::string>& plans) override {
        if (tenants.empty() && plans.empty()) {
            return {};
        }
        return db_.select(selectFrom<Limit>("limits")
                              .add("WHERE tenant_id = ANY(?) AND key_id IS NULL UNION ALL ", {tenants})
                              .add(selectFrom<Limit>("limits"))
                              .add("WHERE plan = ANY(?)", {plans}),
                          readRecord<Limit>);
    }

    std::unordered_map<KeyId, std::vector<Limit>> ofKeys(const std::vector<KeyId>& ids) override {
        std::unordered_map<KeyId, std::vector<Limit>> found;
        if (ids.empty()) {
            return found;
        }
        db_.run(Sql("SELECT asked, own.* FROM (SELECT DISTINCT unnest(?::uuid[])) AS given (asked), LATERAL (", {ids})
                    .add(selectFrom<Limit>("limits"))
                    .add(fmt::format("WHERE key_id = {} OFFSET 0) AS own", firstOfLine)),
                [&](Row& row) {
                    const auto asked = row.id<KeyId>();
                    found[asked].push_back(readRecord<Limit>(row));
                });
        return found;
    }

    std::vector<Limit> list(const LimitFilter& filter, std::int64_t most) override {
        return db_.select(selectFrom<Limit>("limits")
                              .add("WHERE true")
                              .where("key_id IS NOT NULL AND tenant_id = ?", filter.keysOfTenant)
                              .where("id > ?", filter.afterId)
                              .add(" ORDER BY id LIMIT ?", {most}),
                          readRecord<Limit>);
    }

    void put(const std::vector<Limit>& changed) override {
        insertInto(db_, "limits", changed, onConflictUpdate<Limit>("id"));
    }

    void remove(LimitId id) override { db_.run({"DELETE FROM tenantctl.limits WHERE id = ?", {id}}); }

    std::unordered_map<KeyId, KeyId> firstKeys(const std::vector<KeyId>& ids) override {
        return lineEnds(firstOfLine, ids);
    }

    std::unordered_map<KeyId, KeyId> newestKeys(const std::vector<KeyId>& ids) override {
        return lineEnds(fmt::format("coalesce((SELECT key_id FROM tenantctl.key_lines WHERE first_key_id = {} "
                                    "ORDER BY rotations DESC LIMIT 1), asked)",
                                    firstOfLine),
                        ids);
    }

private:
    std::unordered_map<KeyId, KeyId> lineEnds(std::string_view end, const std::vector<KeyId>& ids) {
        std::unordered_map<KeyId, KeyId> ends;
        if (!ids.empty()) {
            db_.run({fmt::format("SELECT asked, {} FROM unnest(?::uuid[]) AS asked "
                                 "WHERE (SELECT true FROM tenantctl.api_keys WHERE id = asked)",
                                 end),
                     {ids}},
                    [&](Row& row) {
                        const auto asked = row.id<KeyId>();
                        ends[asked] = row.id<KeyId>();
                    });
        }
        return ends;
    }

    Connection& db_;
};

class CounterTable final : public CounterRows {
public:
    explicit CounterTable(TableContext context) : db_(context.db) {}

    std::vector<std::int64_t> taken(const std::vector<Counter>& counters) override {
        std::vector<Debit> looks(counters.size());
        std::ranges::transform(counters, looks.begin(), [](const Counter& one) { return Debit{.counter = one}; });
        std::vector<std::int64_t> sums;
        std::ranges::transform(debit(looks), std::back_inserter(sums), &DebitResult::taken);
        return sums;
    }

    std::map<Counter, std::int64_t> ofTenant(TenantId id) override {
        std::map<Counter, std::int64_t> found;
        db_.run(
            {fmt::format("SELECT {}, taken FROM tenantctl.limit_counters WHERE tenant_id = ?", counterColumns), {id}},
            [&](Row& row) {
                const Counter counter = readCounter(row);
                found.emplace(counter, row.integer());
            });
        return found;
    }

    std::vector<DebitResult> debit(const std::vector<Debit>& debits) override { return debitCounters(db_, debits); }

    bool markReached(const Counter& counter, std::optional<Instant> keptUntil, std::int64_t amount) override {
        const CounterName& name = counter.name;
        return db_.run({fmt::format("INSERT INTO tenantctl.limits_reached AS known ({0}, kept_until, amount) "
                                    "VALUES (?, ?, coalesce(?, ''), ?, ?, ?, ?, ?) ON CONFLICT ({0}) "
                                    "DO UPDATE SET amount = excluded.amount WHERE known.amount < excluded.amount",
                                    counterColumns),
                        {name.tenantId, name.keyId, name.product, name.meter, name.window, counter.start, keptUntil,
                         amount}}) > 0;
    }

    std::int64_t removeOld(Instant now, std::int64_t most) override {
        return removeWhere({"kept_until < ?", {now}}, most);
    }

    std::int64_t removeOrphans(std::int64_t most) override {
        return removeWhere({"kept_until IS NULL AND NOT EXISTS (SELECT FROM tenantctl.tenants WHERE id = tenant_id)"},
                           most);
    }

private:
    /// Skips what is locked, so that servers which sweep together do not wait for each other.
    std::int64_t removeWhere(const Sql& condition, std::int64_t most) {
        std::int64_t removed = 0;
        for (const char* table : {"limit_counters", "limits_reached"}) {
            removed += db_.run(
                Sql(fmt::format(
                        "DELETE FROM tenantctl.{0} WHERE ctid = ANY(ARRAY(SELECT ctid FROM tenantctl.{0} WHERE ",
                        table))
                    .add(condition)
                    .add(" LIMIT ? FOR UPDATE SKIP LOCKED))", {most - removed}));
        }
        return removed;
    }

    Connection& db_;
};

} // namespace

std::vector<DebitResult> debitCounters(Connection& db, const std::vector<Debit>& debits, std::string_view settings) {
    std::vector<DebitResult> results;
    if (debits.empty()) {
        return results;
    }
    std::vector<Value> records;
    records.reserve(debits.size());
    std::ranges::transform(debits, std::back_inserter(records), debitValue);
    db.runScript(fmt::format("{}SELECT * FROM tenantctl.debit_counters({}, {})", settings, db.literal(records),
                             Debit::spareShare),
                 [&](Row& row) { results.push_back({.granted = row.integer(), .taken = row.integer()}); });
    return results;
}

std::unique_ptr<LimitRows> limitTable(TableContext context) {
    return std::make_unique<LimitTable>(context);
}

std::unique_ptr<CounterRows> counterTable(TableContext context) {
    return std::make_unique<CounterTable>(context);
}

} // namespace tenantctl::postgres
