#include "core/store/postgres/counter_table.hpp"

#include "core/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::postgres {
namespace {

constexpr std::string_view nameColumns = "tenant_id, key_id, product, meter, time_window";
constexpr std::string_view counterColumns = "tenant_id, key_id, product, meter, time_window, starts_at";

/// What live servers, or the others, hold of the row `counter`.
std::string unitsHeldBy(bool live) {
    return fmt::format("(SELECT coalesce(sum(value::bigint), 0) FROM jsonb_each(counter.holdings) "
                       "WHERE tenantctl.is_live_server(key) = {})",
                       live);
}

std::string uncertainUnits() {
    return "least(counter.taken, counter.unreported + " + unitsHeldBy(false) + ")";
}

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

Posted readPosted(const std::string& line) {
    std::vector<std::string> words = split(line, " ");
    words.resize(7);
    const std::vector<std::string_view> cells(words.begin(), words.end());
    Row row(cells);
    return {.state = row.choice(PostingState::locked),
            .granted = row.integer(),
            .taken = row.integer(),
            .held = row.integer(),
            .heldByOthers = row.integer(),
            .reserved = row.integer(),
            .storeTime = Instant(Duration(row.integer()))};
}

class CounterTable final : public CounterRows {
public:
    explicit CounterTable(TableContext context) : db_(context.db) {}

    std::vector<Balance> balances(const std::vector<Counter>& counters, Instant /*now*/) override {
        if (counters.empty()) {
            return {};
        }
        return db_.select(
            Sql(fmt::format("SELECT counter.taken, counter.reserved + {}, {} ", unitsHeldBy(true), uncertainUnits()))
                .add(fromRowsOf(counters))
                .add("ORDER BY place"),
            [](Row& row) {
                const std::int64_t taken = row.integer();
                const std::int64_t held = row.integer();
                return Balance::of(taken, held, row.integer());
            });
    }

    std::map<Counter, std::int64_t> ofTenant(TenantId id) override {
        std::map<Counter, std::int64_t> found;
        db_.run({fmt::format("SELECT {}, coalesce(period_start, starts_at), taken FROM tenantctl.limit_counters "
                             "WHERE tenant_id = ?",
                             nameColumns),
                 {id}},
                [&](Row& row) {
                    const Counter counter = readCounter(row);
                    found.emplace(counter, row.integer());
                });
        return found;
    }

    std::vector<Reservation> overdue(const std::vector<TenantId>& tenants, Instant now) override {
        return db_.select(selectFrom<Reservation>("reservations")
                              .add("WHERE state = 'open' AND expires_at <= ? AND tenant_id = ANY(?)", {now, tenants}),
                          readRecord<Reservation>);
    }

    std::vector<SlotCount> slotsTaken(const SlotCountFilter& filter, std::int64_t most) override {
        return db_.select(Sql("SELECT tenant_id, meter, taken FROM tenantctl.limit_counters WHERE key_id = ? AND "
                              "time_window = 'at-once' AND taken > 0 AND (tenant_id, meter) > (?, coalesce(?, ''))",
                              {KeyId{}, filter.after.tenantId, filter.after.meter})
                              .where("meter = ?", filter.meter)
                              .where("tenant_id = ?", filter.tenantId)
                              .add(" ORDER BY tenant_id, meter LIMIT ?", {most}),
                          [](Row& row) { return SlotCount{row.id<TenantId>(), row.text(), row.integer()}; });
    }

    Receipt post(const NamedDebit& debit) override { return postDebit(db_, debit, debit.isRepeat); }

    std::vector<DebitResult> debit(const std::vector<Debit>& debits) override {
        return db_.select(
            {"SELECT * FROM tenantctl.debit_counters(?, ?)", {arrayOf(debits, debitValue), Debit::spareShare}},
            [](Row& row) { return DebitResult{.granted = row.integer(), .taken = row.integer()}; });
    }

    /// Judging who lives costs far more than sorting. `OFFSET 0` keeps it after the sort, where it ends with the page.
    std::vector<Counter> uncertain(const UncertainFilter& filter, Instant /*now*/, std::int64_t mostTenants) override {
        return db_.select(
            Sql(fmt::format("SELECT {0}, period FROM (SELECT {0}, coalesce(period_start, starts_at) AS period, "
                            "dense_rank() OVER (ORDER BY tenant_id) AS rank FROM (SELECT * FROM "
                            "tenantctl.limit_counters WHERE (holdings <> '{{}}' OR unreported > 0)",
                            nameColumns))
                .where("tenant_id = ?", filter.tenantId)
                .where("tenant_id > ?", filter.afterTenant)
                .add(" ORDER BY tenant_id OFFSET 0) AS counter WHERE " + uncertainUnits() + " > 0")
                .add(") AS found WHERE rank <= ? ORDER BY tenant_id", {mostTenants}),
            readCounter);
    }

    /// Who lives is judged once the rows are locked, so a server that has just come back keeps what it holds.
    std::vector<std::int64_t> release(const std::vector<Counter>& counters, Instant /*now*/) override {
        if (counters.empty()) {
            return {};
        }
        db_.announceLock("the counters of " + counters.front().name.tenantId.str());
        db_.run(
            Sql(fmt::format("SELECT FROM tenantctl.limit_counters WHERE ({}) IN (SELECT counter.tenant_id, "
                            "counter.key_id, counter.product, counter.meter, counter.time_window, counter.starts_at ",
                            counterColumns))
                .add(fromRowsOf(counters))
                .add(fmt::format(") ORDER BY {} FOR UPDATE", counterColumns)));
        return db_.select(
            Sql(fmt::format("WITH found AS MATERIALIZED (SELECT place, counter.*, {} AS units ", uncertainUnits()))
                .add(fromRowsOf(counters))
                .add(fmt::format(
                    "), released AS (UPDATE tenantctl.limit_counters AS own SET taken = own.taken - units, "
                    "unreported = 0, holdings = (SELECT coalesce(jsonb_object_agg(key, value), '{{}}') "
                    "FROM jsonb_each(own.holdings) WHERE tenantctl.is_live_server(key)) FROM found WHERE units > 0 "
                    "AND (own.tenant_id, own.key_id, own.product, own.meter, own.time_window, own.starts_at) = "
                    "(found.tenant_id, found.key_id, found.product, found.meter, found.time_window, found.starts_at)), "
                    "unmarked AS (DELETE FROM tenantctl.limits_reached WHERE ({0}) IN (SELECT {0} FROM found "
                    "WHERE units > 0)) SELECT units FROM found ORDER BY place",
                    counterColumns)),
            std::mem_fn(&Row::integer));
    }

    /// In the order of the counters, so that servers do not deadlock. A mark that is there already is not locked.
    std::vector<Counter> markReached(const std::vector<ReachedMark>& marks) override {
        return db_.select(
            {fmt::format("INSERT INTO tenantctl.limits_reached AS known ({0}, kept_until, amount) SELECT * FROM ("
                         "SELECT tenant_id, key_id, coalesce(product, '') AS product, meter, time_window, starts_at, "
                         "kept_until, amount FROM unnest(?::tenantctl.counter_key[], ?::timestamptz[], ?::bigint[]) "
                         "AS given ({0}, kept_until, amount)) AS asked WHERE amount > coalesce((SELECT amount "
                         "FROM tenantctl.limits_reached WHERE ({0}) = (asked.tenant_id, asked.key_id, asked.product, "
                         "asked.meter, asked.time_window, asked.starts_at)), -1) ORDER BY {0} ON CONFLICT ({0}) "
                         "DO UPDATE SET amount = excluded.amount WHERE known.amount < excluded.amount RETURNING {0}",
                         counterColumns),
             {arrayOf(marks, [](const ReachedMark& mark) { return counterKey(mark.counter); }),
              arrayOf(marks, &ReachedMark::keptUntil), arrayOf(marks, &ReachedMark::amount)}},
            readCounter);
    }

    std::int64_t removeOld(Instant now, std::int64_t most) override {
        return removeWhere({"kept_until < ?", {now}}, most);
    }

    std::int64_t removeOrphans(std::int64_t most) override {
        return removeWhere({"kept_until IS NULL AND NOT EXISTS (SELECT FROM tenantctl.tenants WHERE id = tenant_id)"},
                           most);
    }

private:
    /// One row for each, with its `place` in the list and its stored row, if it has one, as `counter`.
    static Sql fromRowsOf(const std::vector<Counter>& counters) {
        return {fmt::format("FROM unnest(?::tenantctl.counter_key[]) WITH ORDINALITY AS asked ({}, place) "
                            "LEFT JOIN LATERAL tenantctl.row_of_counter((asked.tenant_id, asked.key_id, asked.product, "
                            "asked.meter, asked.time_window, asked.starts_at)) AS counter ON true ",
                            counterColumns),
                {arrayOf(counters, counterKey)}};
    }

    std::int64_t removeWhere(const Sql& condition, std::int64_t most) {
        std::int64_t removed = 0;
        for (const char* table : {"limit_counters", "limits_reached"}) {
            removed += db_.run(removalOfUnlocked(table, condition, most - removed));
        }
        return removed;
    }

    Connection& db_;
};

} // namespace

Value counterKey(const Counter& counter) {
    constexpr std::size_t placeOfProduct = 2;
    return Value::record(counterValues(counter), placeOfProduct);
}

Value postingValue(const Posting& one) {
    return Value::record({one.counter.start, !one.counter.name.window.lastsADayOrMore(), one.keptUntil, one.amount,
                          one.spent, one.returned, one.least, one.spare, one.isStarved});
}

Receipt postDebit(Connection& db, const NamedDebit& debit, bool isRepeat, std::string_view settings) {
    std::vector<std::size_t> claimEnds;
    std::vector<Claim::Part> parts;
    for (const Claim& claim : debit.claims) {
        parts.insert(parts.end(), claim.parts.begin(), claim.parts.end());
        claimEnds.push_back(parts.size());
    }
    Receipt receipt;
    db.runScript(
        fmt::format("{}SELECT tenantctl.post_debit({}, {}, {}, {}, {}, {}, {}, {}, {})", settings,
                    db.literal(debit.server), debit.number, isRepeat,
                    db.literal(arrayOf(debit.postings, [](const Posting& one) { return counterKey(one.counter); })),
                    db.literal(arrayOf(debit.postings, postingValue)), db.literal(claimEnds),
                    db.literal(arrayOf(parts, [](const Claim::Part& part) { return part.posting + 1; })),
                    db.literal(arrayOf(parts, &Claim::Part::units)), Debit::spareShare),
        [&](Row& row) { std::ranges::transform(split(row.view(), "\n"), std::back_inserter(receipt), readPosted); });
    return receipt;
}

bool isDebitRunning(Connection& db, ServerId server) {
    return db.selectInteger({fmt::format(
               "SELECT pg_try_advisory_xact_lock_shared(hashtextextended('tenantctl debits of {}', 0))::int",
               server.str())}) == 0;
}

std::unique_ptr<CounterRows> counterTable(TableContext context) {
    return std::make_unique<CounterTable>(context);
}

} // namespace tenantctl::postgres
