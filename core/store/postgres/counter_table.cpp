#include "core/store/postgres/counter_table.hpp"

#include "core/store/postgres/posting.hpp"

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

OpenAccount readOpenAccount(Row& row) {
    return {readCounter(row), parseAccount(row.view()).value_or(Account{}), row.integer(), row.integer(),
            row.integer()};
}

Sql selectAccounts() {
    return {
        fmt::format("SELECT {}, tenantctl.spell_account(account, 0, 0, NULL), {}, {}, "
                    "CASE WHEN (account).carried > 0 THEN (counter.account).carried - (SELECT carry FROM "
                    "tenantctl.limit_counters AS month WHERE (key_id, tenant_id, meter, product) = "
                    "(counter.key_id, counter.tenant_id, counter.meter, counter.product) AND carry IS NOT NULL AND "
                    "starts_at >= date_trunc('month', counter.starts_at, 'UTC') ORDER BY starts_at DESC LIMIT 1) END "
                    "FROM tenantctl.limit_counters AS counter WHERE account IS NOT NULL ",
                    counterColumns, unitsHeldBy(true), uncertainUnits())};
}

/// By their places, so that each is found through the index whatever the planner guesses.
Sql isAmongCounters(const std::vector<Counter>& counters) {
    return {
        fmt::format("ctid = ANY(ARRAY(SELECT (SELECT ctid FROM tenantctl.limit_counters WHERE ({}) = (asked.tenant_id, "
                    "asked.key_id, asked.product, asked.meter, asked.time_window, asked.starts_at)) "
                    "FROM unnest(?::tenantctl.counter_key[]) AS asked))",
                    counterColumns),
        {arrayOf(counters, counterKey)}};
}

class CounterTable final : public CounterRows {
public:
    explicit CounterTable(TableContext context) : db_(context.db) {}

    std::vector<Balance> balances(const std::vector<Counter>& counters, Instant now) override {
        if (counters.empty()) {
            return {};
        }
        const bool hasPeriods =
            std::ranges::any_of(counters, [](const Counter& one) { return one.name.window == Window::period(); });
        Sql sql(fmt::format("SELECT counter.taken, counter.reserved + {}, {}, ", unitsHeldBy(true), uncertainUnits()));
        if (hasPeriods) {
            sql.add("CASE WHEN asked.time_window = 'period' THEN (SELECT tenantctl.spell_account(CASE WHEN "
                    "counter.taken IS NULL "
                    "THEN (SELECT (0, units, 0, 0, 0, 0, units)::tenantctl.account FROM tenantctl.carried_into(name) "
                    "AS units) "
                    "ELSE counter.account END, credits, promised, next_expiry) FROM (SELECT (asked.tenant_id, "
                    "asked.key_id, "
                    "asked.product, asked.meter, asked.time_window, asked.starts_at)::tenantctl.counter_key) AS given "
                    "(name), "
                    "tenantctl.find_funds(name, ?, 'none')) END ",
                    {now});
        } else {
            sql.add("NULL ");
        }
        auto next = counters.begin();
        return db_.select(sql.add(fromRowsOf(counters)).add("ORDER BY place"), [&](Row& row) {
            std::optional<std::int64_t> taken;
            row.read(taken);
            const std::int64_t held = row.integer();
            const std::int64_t uncertain = row.integer();
            const std::optional<Account> account = parseAccount(row.view());
            Balance balance =
                taken ? Balance::of(*taken, held, uncertain) : Balance{account.value_or(Account{}).carried};
            balance.account = (next++)->name.isBilled() ? account : std::nullopt;
            return balance;
        });
    }

    std::vector<OpenAccount> openAccounts(const std::vector<TenantId>& tenants, Instant /*now*/) override {
        return db_.select(
            Sql("SELECT found.* FROM (SELECT DISTINCT unnest(?::uuid[])) AS asked (tenant), LATERAL (", {tenants})
                .add(selectAccounts())
                .add("AND (key_id, tenant_id) = (?, tenant) OFFSET 0) AS found ORDER BY tenant_id, meter, starts_at",
                     {KeyId{}}),
            readOpenAccount);
    }

    /// A row that has changed since the statement began has left its place, and so is passed over too.
    std::vector<OpenAccount> lockAccounts(const std::vector<Counter>& counters, Instant /*now*/) override {
        if (counters.empty()) {
            return {};
        }
        return db_.select(selectAccounts()
                              .add("AND ")
                              .add(isAmongCounters(counters))
                              .add(" ORDER BY tenant_id, meter, starts_at FOR UPDATE SKIP LOCKED"),
                          readOpenAccount);
    }

    void closeAccounts(const std::vector<Counter>& counters) override {
        if (!counters.empty()) {
            db_.run(Sql("UPDATE tenantctl.limit_counters SET taken = greatest(taken - tenantctl.spent_of(account), 0), "
                        "account = NULL WHERE account IS NOT NULL AND ")
                        .add(isAmongCounters(counters)));
        }
    }

    void recall(const CounterName& name) override {
        db_.run({"SELECT tenantctl.recall_blocks(?)", {std::vector{counterKey({name})}}});
    }

    bool hasCrossings() override {
        return db_.selectInteger({"SELECT (EXISTS (SELECT FROM tenantctl.limit_crossings))::int"}) != 0;
    }

    std::vector<Crossing> takeCrossings(std::int64_t most) override {
        return db_.select(Sql("WITH taken AS (")
                              .add(removalOfUnlocked("limit_crossings", {"true"}, most))
                              .add(" RETURNING *) SELECT * FROM taken ORDER BY crossed_at, percent"),
                          [](Row& row) {
                              return Crossing{readCounter(row), row.id<LimitId>(), row.choice(SubjectKind::tenant),
                                              row.integer(),    row.integer(),     row.integer(),
                                              row.instant()};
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
        const std::int64_t removed =
            db_.run(removalOfUnlocked("limit_counters", Sql("account IS NULL AND ").add(condition), most));
        return removed + db_.run(removalOfUnlocked("limits_reached", condition, most - removed));
    }

    Connection& db_;
};

} // namespace

std::unique_ptr<CounterRows> counterTable(TableContext context) {
    return std::make_unique<CounterTable>(context);
}

} // namespace tenantctl::postgres
