#include "core/store/postgres/tables.hpp"

namespace tenantctl::postgres {
namespace {

class CreditTable final : public CreditRows {
public:
    explicit CreditTable(TableContext context) : db_(context.db) {}

    std::vector<Credit> list(const CreditFilter& filter, std::int64_t most) override {
        return db_.select(
            selectFrom<Credit>("credits")
                .add("WHERE (tenant_id, id) > (?, coalesce(?, ''))", {filter.after.first, filter.after.second})
                .where("tenant_id = ?", filter.tenantId)
                .where("id = ?", filter.id)
                .where("meter = ?", filter.meter)
                .where("NOT has_ended AND exhausted_at IS NULL AND (expires_at > ?) IS NOT FALSE", filter.liveAt)
                .add(" ORDER BY tenant_id, id LIMIT ?", {most}),
            readRecord<Credit>);
    }

    std::optional<Credit> lock(const CreditPlace& place) override {
        db_.announceLock("the credits of " + place.first.str());
        return db_.selectFirst(
            selectFrom<Credit>("credits").add("WHERE (tenant_id, id) = (?, ?) FOR UPDATE", {place.first, place.second}),
            readRecord<Credit>);
    }

    void put(const std::vector<Credit>& credits) override {
        insertInto(db_, "credits", credits, onConflictUpdate<Credit>("tenant_id, id"));
    }

    std::vector<Credit> ending(Instant by, std::int64_t most, bool locks) override {
        return db_.select(selectFrom<Credit>("credits")
                              .add("WHERE NOT has_ended AND least(expires_at, exhausted_at) <= ? "
                                   "ORDER BY least(expires_at, exhausted_at) LIMIT ?",
                                   {by, most})
                              .add(locks ? " FOR UPDATE SKIP LOCKED" : ""),
                          readRecord<Credit>);
    }

private:
    Connection& db_;
};

class StatementTable final : public StatementRows {
public:
    explicit StatementTable(TableContext context) : db_(context.db) {}

    std::vector<Statement> list(const StatementFilter& filter, std::int64_t most) override {
        Sql sql = selectFrom<Statement>("statements").add("WHERE event_id IS NOT NULL");
        sql.where("tenant_id = ?", filter.tenantId)
            .where("tenant_slug = ?", filter.tenantSlug)
            .where("ends_at >= ?", filter.endedSince)
            .where("ends_at < ?", filter.endedBefore);
        if (const auto& last = filter.after) {
            sql.add(" AND (ends_at, tenant_id) > (?, ?)", {last->first, last->second});
        }
        sql.add(filter.oldestFirst ? " ORDER BY ends_at, tenant_id" : " ORDER BY ends_at DESC, tenant_id DESC");
        return db_.select(sql.add(" LIMIT ?", {most}), readRecord<Statement>);
    }

    std::optional<PeriodCursor> cursorOf(TenantId tenant) override {
        return db_.selectFirst(selectFrom<PeriodCursor>("period_cursors").add("WHERE tenant_id = ?", {tenant}),
                               readRecord<PeriodCursor>);
    }

    std::vector<Statement> drafts(const std::vector<TenantId>& tenants) override {
        return db_.select(selectFrom<Statement>("statements")
                              .add("WHERE event_id IS NULL AND tenant_id = ANY(?) ORDER BY ends_at", {tenants}),
                          readRecord<Statement>);
    }

    std::vector<Statement> closedAfter(EventId event, std::int64_t most) override {
        return db_.select(
            selectFrom<Statement>("statements").add("WHERE event_id > ? ORDER BY event_id LIMIT ?", {event, most}),
            readRecord<Statement>);
    }

    void put(const std::vector<Statement>& statements) override {
        insertInto(db_, "statements", statements, onConflictUpdate<Statement>("tenant_id, ends_at"));
    }

    void removeDraft(const Statement& draft) override {
        db_.run({"DELETE FROM tenantctl.statements WHERE (tenant_id, ends_at) = (?, ?) AND event_id IS NULL",
                 {draft.tenantId, draft.endsAt}});
    }

private:
    Connection& db_;
};

class CursorTable final : public CursorRows {
public:
    explicit CursorTable(TableContext context) : db_(context.db) {}

    std::optional<Instant> firstDue(bool withLooks) override {
        return db_
            .selectFirst({"SELECT CASE WHEN ? AND EXISTS (SELECT FROM tenantctl.period_looks) THEN 'epoch' "
                          "ELSE (SELECT min(due_at) FROM tenantctl.period_cursors) END",
                          {withLooks}},
                         std::mem_fn(&Row::maybeInstant))
            .value_or(std::nullopt);
    }

    /// A look goes only with its cursor's lock, so whoever takes it sees the account that asked for it.
    std::vector<PeriodCursor> claim(Instant by, std::int64_t most) override {
        return db_.select(
            {"WITH due AS MATERIALIZED (SELECT * FROM tenantctl.period_cursors WHERE due_at <= ? ORDER BY due_at "
             "LIMIT ? FOR UPDATE SKIP LOCKED), "
             "looks AS MATERIALIZED (SELECT ctid AS place, tenant_id AS tenant FROM tenantctl.period_looks "
             "LIMIT ? FOR UPDATE SKIP LOCKED), "
             "asked AS MATERIALIZED (SELECT * FROM tenantctl.period_cursors "
             "WHERE tenant_id = ANY(ARRAY(SELECT tenant FROM looks)) FOR UPDATE SKIP LOCKED), "
             "taken AS (DELETE FROM tenantctl.period_looks WHERE ctid = ANY(ARRAY(SELECT place FROM looks "
             "WHERE tenant IN (SELECT tenant_id FROM asked) "
             "OR (SELECT true FROM tenantctl.period_cursors WHERE tenant_id = tenant) IS NULL))) "
             "SELECT * FROM due UNION SELECT * FROM asked",
             {by, most, most}},
            readRecord<PeriodCursor>);
    }

    std::vector<PeriodCursor> ofTenants(const std::vector<TenantId>& tenants) override {
        return db_.select(selectFrom<PeriodCursor>("period_cursors").add("WHERE tenant_id = ANY(?)", {tenants}),
                          readRecord<PeriodCursor>);
    }

    std::optional<PeriodCursor> lock(TenantId tenant) override {
        db_.announceLock("the periods of " + tenant.str());
        return db_.selectFirst({"SELECT * FROM tenantctl.take_cursor(?, false)", {tenant}}, readRecord<PeriodCursor>);
    }

    void put(const std::vector<PeriodCursor>& cursors) override {
        insertInto(db_, "period_cursors", cursors, onConflictUpdate<PeriodCursor>("tenant_id"));
    }

    void remove(TenantId tenant) override { db_.run({"SELECT FROM tenantctl.take_cursor(?, true)", {tenant}}); }

private:
    Connection& db_;
};

} // namespace

std::unique_ptr<CreditRows> creditTable(TableContext context) {
    return std::make_unique<CreditTable>(context);
}

std::unique_ptr<StatementRows> statementTable(TableContext context) {
    return std::make_unique<StatementTable>(context);
}

std::unique_ptr<CursorRows> cursorTable(TableContext context) {
    return std::make_unique<CursorTable>(context);
}

} // namespace tenantctl::postgres
