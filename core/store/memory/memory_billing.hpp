#pragma once

#include "core/model/limit.hpp"
#include "core/model/tenant.hpp"
#include "core/store/billing_rows.hpp"
#include "core/store/memory/table.hpp"

// These do what sql/024_billing.sql does.

namespace tenantctl::memory {

class MemoryCredits final : public CreditRows {
public:
    explicit MemoryCredits(UndoLog& undo) : table_(undo) {}

    std::vector<Credit> list(const CreditFilter& filter, std::int64_t most) override;
    std::optional<Credit> lock(const CreditPlace& place) override { return table_.find(place); }
    void put(const std::vector<Credit>& credits) override;
    std::vector<Credit> ending(Instant by, std::int64_t most, bool locks) override;

    /// In the order in which they are spent.
    [[nodiscard]] std::vector<Credit> live(const CounterName& name, Instant now) const;

    /// Below zero it gives back.
    void draw(const CounterName& name, std::int64_t units, Instant now);

    [[nodiscard]] Table<CreditPlace, Credit>& table() { return table_; }

private:
    [[nodiscard]] std::vector<Credit> inSpendingOrder(const CounterName& name) const;

    Table<CreditPlace, Credit> table_;
};

class MemoryCursors final : public CursorRows {
public:
    explicit MemoryCursors(UndoLog& undo) : cursors_(undo), looks_(undo) {}

    std::optional<Instant> firstDue(bool withLooks) override;
    std::vector<PeriodCursor> claim(Instant by, std::int64_t most) override;
    std::vector<PeriodCursor> ofTenants(const std::vector<TenantId>& tenants) override {
        return cursors_.findAll(tenants);
    }
    std::optional<PeriodCursor> lock(TenantId tenant) override { return cursors_.find(tenant); }
    void put(const std::vector<PeriodCursor>& cursors) override;
    void remove(TenantId tenant) override { cursors_.put(tenant, std::nullopt); }

    void noteTenant(const std::optional<Tenant>& before, const Tenant& after);
    void askForLook(TenantId tenant) { looks_.put(tenant, tenant); }

private:
    Table<TenantId, PeriodCursor> cursors_;
    Table<TenantId, TenantId> looks_;
};

class MemoryStatements final : public StatementRows {
public:
    MemoryStatements(UndoLog& undo, MemoryCursors& cursors) : table_(undo), cursors_(cursors) {}

    std::vector<Statement> list(const StatementFilter& filter, std::int64_t most) override;
    std::optional<PeriodCursor> cursorOf(TenantId tenant) override { return cursors_.lock(tenant); }
    std::vector<Statement> drafts(const std::vector<TenantId>& tenants) override;
    std::vector<Statement> closedAfter(EventId event, std::int64_t most) override;
    void put(const std::vector<Statement>& statements) override;
    void removeDraft(const Statement& draft) override;

    [[nodiscard]] Table<StatementPlace, Statement>& table() { return table_; }

private:
    Table<StatementPlace, Statement> table_;
    MemoryCursors& cursors_;
};

} // namespace tenantctl::memory
