#pragma once

#include "core/base/crypto.hpp"
#include "core/base/ids.hpp"
#include "core/model/columns.hpp"
#include "core/model/window.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace tenantctl {

struct StatementLine {
    std::string meter;
    std::optional<std::int64_t> included; ///< The allowance at the period's end. None is unlimited.
    std::int64_t fromAllowance = 0;
    std::int64_t fromCredits = 0;
    std::int64_t overage = 0;
    std::int64_t excess = 0;
    std::int64_t adjusted = 0;
    std::int64_t uncertain = 0;

    [[nodiscard]] std::int64_t spent() const { return fromAllowance + fromCredits + overage + excess; }
};

/// All that the event `usage.period_closed` says.
struct StatementBody {
    std::string plan;
    Instant start;
    Instant end;
    bool isFinal = false; ///< Its tenant is deleted.
    std::vector<StatementLine> lines;
};

Json toJson(const StatementLine& line);
Json toJson(const StatementBody& body);
StatementBody parseStatementBody(std::string_view text);

/// It has all that its event has, so that it can still be read and proved after a prune. One without an event is a
/// draft, which a deletion has left for the closing.
struct Statement {
    TenantId tenantId;
    Instant startsAt;
    Instant endsAt;
    std::string tenantSlug;
    std::string erpCustomerId;
    std::string stripeCustomerId;
    std::string body;
    std::optional<EventId> eventId;
    std::optional<Instant> closedAt;
    Digest previousHash{};

    bool operator==(const Statement&) const = default;

    static void forEachColumn(auto& statement, auto visit) {
        using enum Trait;
        visit("tenant_id", statement.tenantId, visible);
        visit("starts_at", statement.startsAt, none);
        visit("ends_at", statement.endsAt, none);
        visit("tenant_slug", statement.tenantSlug, visible);
        visit("erp_customer_id", statement.erpCustomerId, listed);
        visit("stripe_cust_id", statement.stripeCustomerId, listed);
        visit("body", statement.body, changeable);
        visit("event_id", statement.eventId, visible | changeable);
        visit("closed_at", statement.closedAt, visible | changeable);
        visit("prev_hash", statement.previousHash, changeable);
    }
};

/// An end and a tenant.
using StatementPlace = std::pair<Instant, TenantId>;

struct StatementFilter {
    std::optional<TenantId> tenantId;
    std::optional<Instant> endedSince;
    std::optional<Instant> endedBefore;
    std::optional<StatementPlace> after; ///< Only with `oldestFirst`.
    bool oldestFirst = true;
    std::string tenantSlug; ///< As it was at the closing.
};

/// How far a tenant's periods are closed.
struct PeriodCursor {
    TenantId tenantId;
    Instant closedUntil;
    std::optional<Instant> dueAt; ///< When to look at it next.

    bool operator==(const PeriodCursor&) const = default;

    static void forEachColumn(auto& cursor, auto visit) {
        using enum Trait;
        visit("tenant_id", cursor.tenantId, none);
        visit("closed_until", cursor.closedUntil, changeable);
        visit("due_at", cursor.dueAt, changeable);
    }
};

} // namespace tenantctl
