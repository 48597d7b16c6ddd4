#pragma once

#include "core/model/credit.hpp"
#include "core/model/statement.hpp"

#include <optional>
#include <vector>

// Credits and statements outlive their tenant, as counts do.

namespace tenantctl {

class ScopedCreditRows {
public:
    virtual ~ScopedCreditRows() = default;

    /// In the order of tenants and ids.
    virtual std::vector<Credit> list(const CreditFilter& filter, std::int64_t most) = 0;
};

/// Debits and bookings spend them.
class CreditRows : public ScopedCreditRows {
public:
    virtual std::optional<Credit> lock(const CreditPlace& place) = 0;
    virtual void put(const std::vector<Credit>& credits) = 0;

    /// Those that have run out or expired by then, and have no event for it. With a lock, it passes over locked ones.
    virtual std::vector<Credit> ending(Instant by, std::int64_t most, bool locks) = 0;
};

class ScopedStatementRows {
public:
    virtual ~ScopedStatementRows() = default;

    /// In the order of ends and tenants, and without drafts.
    virtual std::vector<Statement> list(const StatementFilter& filter, std::int64_t most) = 0;
    virtual std::optional<PeriodCursor> cursorOf(TenantId tenant) = 0;
};

class StatementRows : public ScopedStatementRows {
public:
    /// In the order of ends.
    virtual std::vector<Statement> drafts(const std::vector<TenantId>& tenants) = 0;

    /// In the order of their events.
    virtual std::vector<Statement> closedAfter(EventId event, std::int64_t most) = 0;
    virtual void put(const std::vector<Statement>& statements) = 0;
    virtual void removeDraft(const Statement& draft) = 0;
};

/// The store gives each new tenant a cursor. It asks for a look at a tenant when its cycle changes, and when one of its
/// accounts is opened.
class CursorRows {
public:
    virtual ~CursorRows() = default;

    /// The earliest time at which one is due. A look that is asked for is due at once, which is the epoch.
    virtual std::optional<Instant> firstDue(bool withLooks) = 0;

    /// Locks up to `most` of those that are due by then, and as many that need a look. It passes over locked ones.
    virtual std::vector<PeriodCursor> claim(Instant by, std::int64_t most) = 0;

    virtual std::vector<PeriodCursor> ofTenants(const std::vector<TenantId>& tenants) = 0;
    virtual std::optional<PeriodCursor> lock(TenantId tenant) = 0;
    virtual void put(const std::vector<PeriodCursor>& cursors) = 0;
    virtual void remove(TenantId tenant) = 0;
};

} // namespace tenantctl
