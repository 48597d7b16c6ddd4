#pragma once

#include "core/base/fields.hpp"
#include "core/change.hpp"

// The rules of a tenant's life. Each function edits a row in hand and records the event; its caller loads, locks
// and stores the row. So single commands, `apply` and imports all follow the same rules.

namespace tenantctl {

constexpr Duration trialLength = std::chrono::days(14);

/// Fields to set. Empty text clears a field that may be empty.
struct TenantUpdate {
    std::optional<std::string> name;
    std::optional<std::string> plan;
    std::optional<std::string> salesOwner;
    std::optional<std::string> erpCustomerId;
    std::optional<std::string> stripeCustomerId;
    Patch<Date> contractStart;
    Patch<Date> contractEnd;
    Patch<Instant> trialEndsAt;
    std::optional<std::string> nextPlan; ///< Clearing either of these two withdraws the change.
    Patch<Instant> nextPlanAt;
    Patch<Instant> billingAnchor;
    std::optional<bool> stripeIgnored;

    // These are no fields of the tenant.
    bool changesPlanAtPeriodEnd = false; ///< In place of `nextPlanAt`.
    bool restartsPeriod = false;

    std::optional<Json> externalIds; ///< Those to set or remove: see `withExternalIds`.
    std::optional<Json> metadata;    ///< It replaces the object whole. Null clears it.

    static void forEachField(auto& update, auto visit) {
        visit("name", update.name, &Tenant::name);
        visit("plan", update.plan, &Tenant::plan);
        visit("next_plan", update.nextPlan, &Tenant::nextPlan);
        visit("next_plan_at", update.nextPlanAt, &Tenant::nextPlanAt);
        visit("sales_owner", update.salesOwner, &Tenant::salesOwner);
        visit("erp_customer_id", update.erpCustomerId, &Tenant::erpCustomerId);
        visit("stripe_cust_id", update.stripeCustomerId, &Tenant::stripeCustomerId);
        visit("stripe_ignored", update.stripeIgnored, &Tenant::stripeIgnored);
        visit("contract_start", update.contractStart, &Tenant::contractStart);
        visit("contract_end", update.contractEnd, &Tenant::contractEnd);
        visit("billing_anchor", update.billingAnchor, &Tenant::billingAnchor);
        visit("trial_ends_at", update.trialEndsAt, &Tenant::trialEndsAt);
    }
};

struct TenantCreate {
    std::string slug;
    TenantKind kind = TenantKind::customer;
    TenantUpdate details;
    std::optional<TenantId> id;       ///< Set when the tenant moves here from another registry.
    std::optional<Instant> createdAt; ///< Likewise.
    bool skipsTrial = false;          ///< Set when the tenant moves on to another status at once.
};

struct TenantCancel {
    std::string reason;
    bool atPeriodEnd = false;
};

/// Whether a request must not leave this field of a tenant empty.
bool isRequiredOfTenant(std::string_view field);
void checkUpdate(Checks& checks, const TenantUpdate& update);

Tenant newTenant(Change& change, const TenantCreate& request);

/// A change of plan now withdraws one that is scheduled, unless `details` has that too.
void update(Change& change, Tenant& tenant, const TenantUpdate& details);

/// Also withdraws a scheduled cancellation.
void activate(Change& change, Tenant& tenant, const TenantUpdate& details);
void cancel(Change& change, Tenant& tenant, const TenantCancel& request);

/// Why a cancellation at the end of the period has just frozen the tenant at once. Empty if it has not.
std::string earlyFreezeWarning(const Change& change, const Tenant& tenant, const TenantCancel& request);

void archive(Change& change, Tenant& tenant);

/// Writes down a scheduled cancellation whose instant has come.
void settleCancellation(Change& change, Tenant& tenant);

/// The same for a scheduled change of plan. False if none is due.
bool settlePlanChange(Change& change, Tenant& tenant);

/// The tenant as it reads at `now`.
Tenant asOf(Tenant tenant, Instant now);

void requireDeletable(const Tenant& tenant);
void requireNotArchived(const Tenant& tenant);

/// Frozen and archived tenants get no new `things`.
void requireInService(const Tenant& tenant, Instant now, std::string_view things);

AuditEvent tenantEvent(const char* action, const Tenant& tenant);

// The steps that the rules above are made of. Stripe's rules use them too.

/// The tenant with those details, once they are checked. It records nothing.
Tenant withDetails(Change& change, const Tenant& before, TenantUpdate details, Checks checks = {});

/// Moves an operator's scheduled cancellation with the end that it waits for.
Tenant withCancellationMoved(const Tenant& before, Tenant after, Instant now);

/// Without the cancellation or the change of plan that Stripe has scheduled.
Tenant withoutStripesSchedule(Tenant tenant);

/// Moves `tenant` to `next`, and records that unless nothing differs.
void moveTo(Change& change, Tenant& tenant, Tenant next, const char* action, Json metadata = Json::object());

} // namespace tenantctl
