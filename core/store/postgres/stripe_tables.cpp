#include "core/store/postgres/tables.hpp"

namespace tenantctl::postgres {
namespace {

class StripeTables final : public StripeRows {
public:
    explicit StripeTables(TableContext context) : db_(context.db), writes_(context.writes) {}

    std::optional<StripeState> state() override {
        return db_.selectFirst(selectFrom<StripeState>("stripe_state"), readRecord<StripeState>);
    }

    void putState(const StripeState& state) override {
        insertInto(db_, "stripe_state", std::vector{state}, onConflictUpdate<StripeState>("only_row"));
    }

    void note(const std::vector<std::string>& ids, const std::string& eventId, Instant now) override {
        if (ids.empty()) {
            return;
        }
        db_.run({"INSERT INTO tenantctl.stripe_customers AS known (id, event_id, notes, due_at) "
                 "SELECT DISTINCT id COLLATE \"C\", ?::text, 1, ?::timestamptz FROM unnest(?::text[]) AS id ORDER BY 1 "
                 "ON CONFLICT (id) DO UPDATE SET event_id = coalesce(excluded.event_id, known.event_id), "
                 "notes = known.notes + 1, due_at = least(known.due_at, excluded.due_at)",
                 {eventId, now, ids}});
    }

    void addCustomers(const std::vector<std::string>& ids) override {
        db_.run({"INSERT INTO tenantctl.stripe_customers (id) SELECT id COLLATE \"C\" FROM unnest(?::text[]) AS id "
                 "ORDER BY 1 ON CONFLICT DO NOTHING",
                 {ids}});
    }

    std::vector<std::string> unseenCustomers(Instant now, std::int64_t most) override {
        return db_.select({"SELECT stripe_cust_id FROM tenantctl.tenants WHERE stripe_cust_id IS NOT NULL "
                           "AND stripe_memory IS NULL AND NOT stripe_ignored AND status <> 'archived' "
                           "AND (SELECT due_at <= ? OR failures > 0 FROM tenantctl.stripe_customers "
                           "WHERE id = stripe_cust_id COLLATE \"C\") IS NOT TRUE ORDER BY stripe_cust_id LIMIT ?",
                           {now, most}},
                          std::mem_fn(&Row::text));
    }

    std::vector<StripeCustomer> customers(const std::vector<std::string>& ids, Lock lock) override {
        return ids.empty() ? std::vector<StripeCustomer>{}
                           : inOrder<StripeCustomer>("stripe_customers", {"id = ANY(?)", {ids}}, lock);
    }

    std::vector<StripeCustomer> dueCustomers(Instant now, std::int64_t most, Lock lock) override {
        return due<StripeCustomer>("stripe_customers", now, most, lock);
    }

    std::vector<StripeCustomer> problems(const std::string& afterId, std::int64_t most) override {
        return db_.select(selectFrom<StripeCustomer>("stripe_customers")
                              .add("WHERE problem <> 'none'")
                              .where("id > ?", afterId)
                              .add(" ORDER BY id LIMIT ?", {most}),
                          readRecord<StripeCustomer>);
    }

    void putCustomers(const std::vector<StripeCustomer>& customers) override {
        insertInto(db_, "stripe_customers", customers, onConflictUpdate<StripeCustomer>("id"));
    }

    void removeCustomers(const std::vector<std::string>& ids) override {
        if (!ids.empty()) {
            db_.run({"DELETE FROM tenantctl.stripe_customers WHERE id = ANY(?)", {ids}});
        }
    }

    std::vector<StripeOverage> overage(const StripeOverageFilter& filter, std::int64_t most) override {
        Sql sql = selectFrom<StripeOverage>("stripe_overage");
        sql.add(filter.onlyUnsettled ? "WHERE (units <> accepted + resolved OR doubtful <> 0 OR sending <> 0)"
                                     : "WHERE true")
            .where("tenant_id = ?", filter.tenantId);
        if (const auto& last = filter.after) {
            sql.add(" AND (starts_at, id) > (?, ?)", {last->first, last->second});
        }
        return db_.select(sql.add(" ORDER BY starts_at, id LIMIT ?", {most}), readRecord<StripeOverage>);
    }

    std::vector<StripeOverage> dueOverage(Instant now, std::int64_t most, Lock lock) override {
        return due<StripeOverage>("stripe_overage", now, most, lock);
    }

    std::vector<StripeOverage> lockOverage(const std::vector<StripeOverageId>& ids) override {
        return inOrder<StripeOverage>("stripe_overage", {"id = ANY(?)", {ids}}, Lock::exclusive);
    }

    std::vector<StripeOverage> lockOpenOverage(const std::vector<TenantId>& tenants) override {
        return inOrder<StripeOverage>("stripe_overage", {"NOT is_closed AND tenant_id = ANY(?)", {tenants}},
                                      Lock::exclusive);
    }

    void putOverage(const std::vector<StripeOverage>& overage) override {
        insertInto(db_, "stripe_overage", overage, onConflictUpdate<StripeOverage>("id"));
    }

private:
    template <class Record> std::vector<Record> inOrder(std::string_view table, const Sql& condition, Lock lock) {
        return db_.select(selectFrom<Record>(table).add("WHERE ").add(condition).add(
                              writes_ && lock != Lock::none ? " ORDER BY id FOR UPDATE" : " ORDER BY id"),
                          readRecord<Record>);
    }

    template <class Record> std::vector<Record> due(std::string_view table, Instant now, std::int64_t most, Lock lock) {
        return db_.select(
            selectFrom<Record>(table)
                .add("WHERE due_at <= ? AND (claimed_until > ?) IS NOT TRUE ORDER BY due_at LIMIT ?", {now, now, most})
                .add(writes_ && lock != Lock::none ? " FOR UPDATE SKIP LOCKED" : ""),
            readRecord<Record>);
    }

    Connection& db_;
    bool writes_;
};

} // namespace

std::unique_ptr<StripeRows> stripeTables(TableContext context) {
    return std::make_unique<StripeTables>(context);
}

} // namespace tenantctl::postgres
