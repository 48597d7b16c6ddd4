#pragma once

#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"
#include "core/model/columns.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

namespace tenantctl {

using StripeClaimId = Id<struct StripeClaimTag>;
using StripeOverageId = Id<struct StripeOverageTag>;

/// When a row next needs a call to Stripe, and who is making that call. Only the holder of the claim may store what
/// came of it, so a process that has stalled overwrites nothing.
struct StripeTurn {
    std::optional<Instant> dueAt;
    std::optional<StripeClaimId> claim;
    std::optional<Instant> claimedUntil;
    std::int64_t failures = 0; ///< In a row.

    bool operator==(const StripeTurn&) const = default;

    [[nodiscard]] bool isClaimedAt(Instant now) const { return claimedUntil > now; }
    [[nodiscard]] bool isDueAt(Instant now) const { return dueAt && *dueAt <= now && !isClaimedAt(now); }

    static void forEachColumn(auto& turn, auto visit) {
        using enum Trait;
        visit("due_at", turn.dueAt, changeable);
        visit("claim", turn.claim, changeable);
        visit("claimed_until", turn.claimedUntil, changeable);
        visit("failures", turn.failures, changeable);
    }
};

/// Why a customer's subscriptions have changed nothing.
enum class StripeProblem : std::uint8_t {
    none,
    unknownCustomer,
    missingCustomer,
    sharedCustomer,
    unknownPrice,
    unknownStatus,
    subscriptionsDisagree,
    missingSubscription,
    unknownFallbackPlan,
    withheld,
    failed,
};

constexpr auto enumNames(StripeProblem /*tag*/) {
    return std::array{
        "none",           "unknown_customer",       "missing_customer",     "shared_customer",       "unknown_price",
        "unknown_status", "subscriptions_disagree", "missing_subscription", "unknown_fallback_plan", "withheld",
        "failed"};
}

/// A customer has a row only while it is due for a look or has a problem.
struct StripeCustomer {
    std::string id;
    std::optional<TenantId> tenantId; ///< The row goes with that tenant.
    std::string eventId;              ///< The last that was noted.
    std::int64_t notes = 0;           ///< It shows whether an event has come during a look.
    StripeProblem problem = StripeProblem::none;
    std::string detail;
    std::optional<Instant> problemSince;
    StripeTurn turn;

    bool operator==(const StripeCustomer&) const = default;

    static void forEachColumn(auto& customer, auto visit) {
        using enum Trait;
        visit("id", customer.id, none);
        visit("tenant_id", customer.tenantId, changeable);
        visit("event_id", customer.eventId, changeable);
        visit("notes", customer.notes, changeable);
        visit("problem", customer.problem, changeable);
        visit("detail", customer.detail, changeable);
        visit("problem_since", customer.problemSince, changeable);
        StripeTurn::forEachColumn(customer.turn, visit);
    }
};

/// One tenant's overage of one meter in one period, and how much of it Stripe has.
struct StripeOverage {
    StripeOverageId id;
    TenantId tenantId;
    std::string meter;
    Instant startsAt;
    Instant endsAt;
    bool isClosed = false; ///< `units` is then the statement's.
    Instant countedAt;
    std::int64_t units = 0;
    std::int64_t accepted = 0;
    std::int64_t doubtful = 0; ///< Stripe may have these, and it is too late to find out by sending them again.
    std::int64_t resolved = 0; ///< An operator has dealt with these.
    bool isLate = false;
    std::string error;

    // The meter event that is under way. There is at most one.
    std::string customer;
    std::string eventName;
    std::string identifier;
    std::int64_t sending = 0;
    std::optional<Instant> timedAt;
    std::optional<Instant> doubtSince; ///< The first attempt that is not known to have failed.

    StripeTurn turn;

    bool operator==(const StripeOverage&) const = default;

    [[nodiscard]] std::int64_t difference() const { return units - accepted - resolved; }
    [[nodiscard]] std::int64_t owed() const { return difference() - doubtful; }
    [[nodiscard]] bool isSettled() const { return difference() == 0 && doubtful == 0 && sending == 0; }

    static void forEachColumn(auto& overage, auto visit) {
        using enum Trait;
        visit("id", overage.id, none);
        visit("tenant_id", overage.tenantId, none);
        visit("meter", overage.meter, none);
        visit("starts_at", overage.startsAt, none);
        visit("ends_at", overage.endsAt, changeable);
        visit("is_closed", overage.isClosed, changeable);
        visit("counted_at", overage.countedAt, changeable);
        visit("units", overage.units, changeable);
        visit("accepted", overage.accepted, changeable);
        visit("doubtful", overage.doubtful, changeable);
        visit("resolved", overage.resolved, changeable);
        visit("is_late", overage.isLate, changeable);
        visit("error", overage.error, changeable);
        visit("customer", overage.customer, changeable);
        visit("event_name", overage.eventName, changeable);
        visit("identifier", overage.identifier, changeable);
        visit("sending", overage.sending, changeable);
        visit("timed_at", overage.timedAt, changeable);
        visit("doubt_since", overage.doubtSince, changeable);
        StripeTurn::forEachColumn(overage.turn, visit);
    }
};

/// A period's start and an id.
using StripeOveragePlace = std::pair<Instant, StripeOverageId>;

struct StripeOverageFilter {
    std::optional<TenantId> tenantId;
    bool onlyUnsettled = false;
    std::optional<StripeOveragePlace> after;
};

/// How far the work is that all servers share.
struct StripeState {
    Instant syncDueAt;
    std::optional<Instant> syncedAt;
    std::string syncError;
    Instant countDueAt;
    std::string countedThrough;       ///< A slug, while the open periods are being counted.
    EventId statementsThrough = 0;    ///< The event of the last statement that was counted.
    std::optional<Instant> stoppedAt; ///< This database is a copy, and must not speak for the original.

    bool operator==(const StripeState&) const = default;

    static void forEachColumn(auto& state, auto visit) {
        using enum Trait;
        visit("sync_due_at", state.syncDueAt, changeable);
        visit("synced_at", state.syncedAt, changeable);
        visit("sync_error", state.syncError, changeable);
        visit("count_due_at", state.countDueAt, changeable);
        visit("counted_through", state.countedThrough, changeable);
        visit("statements_through", state.statementsThrough, changeable);
        visit("stopped_at", state.stoppedAt, changeable);
    }
};

} // namespace tenantctl
