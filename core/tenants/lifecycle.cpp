#include "core/tenants/lifecycle.hpp"

#include "core/model/actions.hpp"
#include "core/tenants/expiry.hpp"
#include "core/tenants/latest_changes.hpp"
#include "core/tenants/other_ids.hpp"
#include "core/tenants/periods.hpp"
#include "core/tenants/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

enum class Step : std::uint8_t { activate, cancel, archive, remove };

struct Transition {
    const char* participle;
    std::array<bool, 5> allowedFrom;
    const char* hint;
};

// The one table of transitions; docs/api.md shows it. A step to the state that a tenant is in changes nothing.
// clang-format off
constexpr std::array<Transition, 4> transitions{{
    //             demo   trial  active frozen archived
    {"activated", {true,  true,  true,  true,  false}, "An archived tenant can only be deleted."},
    {"canceled",  {true,  true,  true,  true,  false}, "An archived tenant can only be deleted."},
    {"archived",  {true,  true,  false, true,  true},  "Cancel it first: tenantctl tenant cancel {}"},
    {"deleted",   {false, false, false, false, true},  "Only an archived tenant can be: tenantctl tenant archive {}"},
}};
// clang-format on

void requireAllowed(const Tenant& tenant, Step step) {
    const Transition& transition = transitions.at(static_cast<std::size_t>(step));
    if (!transition.allowedFrom.at(static_cast<std::size_t>(tenant.status))) {
        throw Error(
            ErrorCode::conflict,
            fmt::format("tenant {} is {} and cannot be {}", tenant.slug, nameOf(tenant.status), transition.participle),
            fmt::format(fmt::runtime(transition.hint), tenant.slug));
    }
}

/// The end of the contract's last day, if that is still ahead, or else that of the period from an anchor.
std::optional<Instant> periodEnd(const Tenant& tenant, Instant now) {
    if (!tenant.contractEnd || *tenant.contractEnd < dayOf(now)) {
        return tenant.billingAnchor ? tenant.cycle().periodAt(now).end : std::nullopt;
    }
    const Instant end = *tenant.contractEnd + std::chrono::days(1);
    return isWritable(end) ? end : end - std::chrono::seconds(1);
}

/// Once somebody else has had a say in it, Stripe may no longer undo it.
void disown(Tenant& tenant, StripeEnding ending) {
    if (tenant.stripeEnding == ending) {
        tenant.stripeEnding = StripeEnding::none;
    }
}

/// What Stripe has said of one customer does not hold for another, or for a tenant that is out of its hands.
Tenant withStripeLetGo(Tenant tenant, const TenantUpdate& details) {
    if (details.stripeIgnored.value_or(false) ||
        details.stripeCustomerId.value_or(tenant.stripeCustomerId) != tenant.stripeCustomerId) {
        tenant.stripeMemory.clear();
        return withoutStripesSchedule(std::move(tenant));
    }
    return tenant;
}

Tenant withoutPlanChange(Tenant tenant) {
    disown(tenant, StripeEnding::fallback);
    tenant.nextPlan.clear();
    tenant.nextPlanAt.reset();
    tenant.planWaitsForPeriod = false;
    return tenant;
}

/// `after` has the details already.
Tenant withCheckedPlanChange(Change& change, const Tenant& before, Tenant after, const TenantUpdate& details,
                             Checks& checks) {
    const bool namesPlan = !details.nextPlan.value_or("").empty();
    const bool namesTime = details.nextPlanAt.value_or(std::nullopt).has_value();
    const bool isOvertaken = after.plan != before.plan && !namesPlan && !namesTime;
    checks.require(!namesTime || !after.nextPlan.empty(), "next_plan", "is required with next_plan_at");
    checks.require(!namesPlan || after.nextPlanAt, "next_plan_at", "is required with next_plan");
    if (isOvertaken || after.nextPlan.empty() || !after.nextPlanAt || after.nextPlan == after.plan) {
        return withoutPlanChange(std::move(after));
    }
    if (after.nextPlan != before.nextPlan || after.nextPlanAt != before.nextPlanAt) {
        checks.require(!after.planChangeDue(change.now()), "next_plan_at", "must be in the future");
        requireFinishedUpgrade(change.view(), "a scheduled change of plan");
        disown(after, StripeEnding::fallback);
    }
    return after;
}

/// The stored text stays if only the order of the members differs.
std::string metadataAfter(Checks& checks, const std::string& stored, const Json& wanted) {
    constexpr std::size_t mostBytes = 4096;
    if (wanted.is(Json::Kind::null) || wanted == Json::object()) {
        return {};
    }
    if (const std::size_t bytes = wanted.dump().size(); bytes > mostBytes) {
        checks.fail("metadata", fmt::format("must be at most {} bytes, not {}", mostBytes, bytes));
        return stored;
    }
    return !stored.empty() && Json::parse(stored) == wanted ? stored : checks.object("metadata", wanted);
}

/// With the bounds of the open period.
Json describeTenantAt(const Tenant& tenant, Instant now) {
    const Period open = tenant.cycle().periodAt(now);
    return toJson(tenant).add("period_start", open.start).add("period_end", open.end);
}

Tenant withStatus(Tenant tenant, TenantStatus status) {
    if (tenant.status != TenantStatus::frozen || status != TenantStatus::frozen) {
        disown(tenant, StripeEnding::freeze);
    }
    tenant.status = status;
    tenant.cancelAt.reset();
    return tenant;
}

Tenant asCanceled(Tenant tenant) {
    tenant.updatedAt = std::max(tenant.updatedAt, tenant.cancelAt.value_or(tenant.updatedAt));
    tenant.status = TenantStatus::frozen;
    tenant.cancelAt.reset();
    return tenant;
}

Tenant onNextPlan(Tenant tenant) {
    tenant.updatedAt = std::max(tenant.updatedAt, tenant.nextPlanAt.value_or(tenant.updatedAt));
    tenant.plan = tenant.nextPlan;
    return withoutPlanChange(std::move(tenant));
}

/// Moves the tenant to what the clock has made of it.
void settleAs(Change& change, Tenant& tenant, Tenant next, const char* action, std::optional<Instant> effectiveAt) {
    recordExpiry(
        change, tenantEvent(action, tenant),
        Json::object({{"effective_at", effectiveAt}, {"changes", describeChanges(toJson(tenant), toJson(next))}}));
    tenant = withFormerTerms(tenant, std::move(next), effectiveAt.value());
}

} // namespace

Tenant withDetails(Change& change, const Tenant& before, TenantUpdate details, Checks checks) {
    checkUpdate(checks, details);
    Tenant tenant = withFieldsOf(withStripeLetGo(before, details), details);
    if (details.externalIds) {
        tenant.externalIds = withExternalIds(checks, tenant.externalIds, *details.externalIds);
    }
    if (details.metadata) {
        tenant.metadata = metadataAfter(checks, tenant.metadata, *details.metadata);
    }
    tenant = withCycleMoved(change, before, std::move(tenant), details.restartsPeriod);
    const bool stillWaits =
        before.planWaitsForPeriod && tenant.nextPlanAt == before.nextPlanAt && !before.planChangeDue(change.now());
    tenant.planWaitsForPeriod = details.changesPlanAtPeriodEnd || stillWaits;
    if (tenant.planWaitsForPeriod) {
        tenant.nextPlanAt = tenant.cycle().periodAt(change.now()).end;
    }
    if (details.changesPlanAtPeriodEnd) {
        details.nextPlanAt = tenant.nextPlanAt;
    }
    tenant = withCheckedPlanChange(change, before, std::move(tenant), details, checks);
    if (tenant.contractStart && tenant.contractEnd && *tenant.contractEnd < *tenant.contractStart) {
        checks.fail("contract_end", fmt::format("({}) must not be before contract_start ({})",
                                                formatDate(*tenant.contractEnd), formatDate(*tenant.contractStart)));
    }
    checks.require(tenant.status != TenantStatus::trial || !details.trialEndsAt || tenant.trialEndsAt, "trial_ends_at",
                   "cannot be cleared during the trial");
    checks.finish();
    return tenant;
}

Tenant withCancellationMoved(const Tenant& before, Tenant after, Instant now) {
    const bool endMoves = after.contractEnd != before.contractEnd || after.cycle() != before.cycle();
    if (!after.cancelAt || after.stripeEnding == StripeEnding::freeze || !endMoves) {
        return after;
    }
    after.cancelAt = periodEnd(after, now);
    if (!after.cancelAt) {
        throw Error(ErrorCode::conflict,
                    fmt::format("tenant {} is set to freeze {}", before.slug,
                                before.billingAnchor
                                    ? "at its period's end, which needs a billing_anchor or a contract_end"
                                    : "after contract_end, which must stay ahead"),
                    "Cancel it now, or withdraw the cancellation: tenantctl tenant activate " + before.slug);
    }
    return after;
}

Tenant withoutStripesSchedule(Tenant tenant) {
    if (tenant.stripeEnding == StripeEnding::freeze && tenant.cancelAt) {
        tenant.cancelAt.reset();
        disown(tenant, StripeEnding::freeze);
    }
    return tenant.stripeEnding == StripeEnding::fallback ? withoutPlanChange(std::move(tenant)) : tenant;
}

void moveTo(Change& change, Tenant& tenant, Tenant next, const char* action, Json metadata) {
    if (next == tenant) {
        return;
    }
    if (settleTrialEnd(change, tenant)) {
        next.recordedTrialEnd = tenant.recordedTrialEnd;
    }
    next.updatedAt = change.now();
    metadata.add("changes", next.cycle() == tenant.cycle() ? describeChanges(toJson(tenant), toJson(next))
                                                           : describeChanges(describeTenantAt(tenant, next.updatedAt),
                                                                             describeTenantAt(next, next.updatedAt)));
    change.record(tenantEvent(action, next), metadata);
    tenant = withFormerTerms(tenant, next, next.updatedAt);
}

bool isRequiredOfTenant(std::string_view field) {
    static const std::vector<std::string> required = columnsWith<Tenant>(Trait::required);
    return contains(required, field);
}

void checkUpdate(Checks& checks, const TenantUpdate& update) {
    TenantUpdate::forEachField(update, [&]<class Field>(std::string_view name, const Field& field, auto /*column*/) {
        if constexpr (std::is_same_v<Field, std::optional<std::string>>) {
            if (field) {
                isRequiredOfTenant(name) ? checks.requiredText(name, *field) : checks.text(name, *field);
            }
        }
    });
}

Tenant newTenant(Change& change, const TenantCreate& request) {
    Checks checks;
    checks.slug("slug", request.slug);
    checks.require(request.details.name.has_value(), "name", "is required for a new tenant");

    const Instant now = change.now();
    const bool isDemo = request.kind == TenantKind::demo;
    Tenant tenant{.id = request.id ? *request.id : TenantId::random(),
                  .slug = request.slug,
                  .status = isDemo ? TenantStatus::demo : TenantStatus::trial,
                  .kind = request.kind,
                  .plan = defaultPlan,
                  .trialEndsAt = isDemo || request.skipsTrial ? std::nullopt : std::optional(now + trialLength),
                  .createdAt = request.createdAt.value_or(now),
                  .updatedAt = now};
    tenant = withDetails(change, tenant, request.details, std::move(checks));
    if (tenant.billingAnchor) { // It has no earlier period whose start it could keep.
        tenant.pinnedStart = monthFrom(*tenant.billingAnchor, tenant.pinnedEnd.value() - Duration(1)).start;
    }
    change.record(tenantEvent(actions::tenantCreated, tenant), describeNewTenant(tenant));
    return tenant;
}

void update(Change& change, Tenant& tenant, const TenantUpdate& details) {
    Tenant next = withDetails(change, tenant, details);
    if (next != tenant) {
        requireNotArchived(tenant);
    }
    next = withCancellationMoved(tenant, std::move(next), change.now());
    // Whoever follows `tenant.updated` must hear of any other change.
    const bool onlySchedules = next.nextPlanAt && withoutPlanChange(next) == withoutPlanChange(tenant);
    moveTo(change, tenant, std::move(next), onlySchedules ? actions::tenantPlanScheduled : actions::tenantUpdated);
}

void activate(Change& change, Tenant& tenant, const TenantUpdate& details) {
    requireAllowed(tenant, Step::activate);
    moveTo(change, tenant, withDetails(change, withStatus(tenant, TenantStatus::active), details),
           actions::tenantActivated);
}

void cancel(Change& change, Tenant& tenant, const TenantCancel& request) {
    Checks checks;
    checks.text("reason", request.reason, limits::longText);
    checks.finish();
    requireAllowed(tenant, Step::cancel);

    const Json reason = Json::object({{"reason", request.reason}});
    const auto end = periodEnd(tenant, change.now());
    if (request.atPeriodEnd && end && tenant.status != TenantStatus::frozen) {
        Tenant next = tenant;
        next.cancelAt = end;
        disown(next, StripeEnding::freeze);
        moveTo(change, tenant, std::move(next), actions::tenantCancelScheduled, reason);
    } else {
        moveTo(change, tenant, withStatus(tenant, TenantStatus::frozen), actions::tenantCanceled, reason);
    }
}

std::string earlyFreezeWarning(const Change& change, const Tenant& tenant, const TenantCancel& request) {
    if (!request.atPeriodEnd || latestChanges(change).find("status") == nullptr ||
        change.events().back().actorId == Actor::system().id) {
        return {};
    }
    return fmt::format("{}, so it was frozen at once, and its keys are refused",
                       tenant.contractEnd ? "the tenant's contract ended on " + formatDate(*tenant.contractEnd)
                                          : "the tenant has no billing anchor and has no contract end");
}

void archive(Change& change, Tenant& tenant) {
    requireAllowed(tenant, Step::archive);
    moveTo(change, tenant, withoutPlanChange(withStatus(tenant, TenantStatus::archived)), actions::tenantArchived);
}

void settleCancellation(Change& change, Tenant& tenant) {
    const Instant now = change.now();
    if (!tenant.cancellationDue(now) || !tenant.cancellationDue(surelyReached(change.view()))) {
        return;
    }
    settleTrialEnd(change, tenant);
    settleAs(change, tenant, asCanceled(tenant), actions::tenantCanceled, tenant.cancelAt);
}

bool settlePlanChange(Change& change, Tenant& tenant) {
    if (!tenant.planChangeDue(change.now()) || !tenant.planChangeDue(expiryWindow(change.view()).until)) {
        return false;
    }
    settleAs(change, tenant, onNextPlan(tenant), actions::tenantUpdated, tenant.nextPlanAt);
    return true;
}

Tenant asOf(Tenant tenant, Instant now) {
    if (tenant.planChangeDue(now)) {
        tenant = onNextPlan(std::move(tenant));
    }
    return tenant.cancellationDue(now) ? asCanceled(std::move(tenant)) : tenant;
}

void requireDeletable(const Tenant& tenant) {
    requireAllowed(tenant, Step::remove);
}

void requireNotArchived(const Tenant& tenant) {
    if (tenant.status == TenantStatus::archived) {
        throw Error(ErrorCode::conflict, fmt::format("tenant {} is archived and cannot be changed", tenant.slug),
                    "An archived tenant can only be deleted.");
    }
}

void requireInService(const Tenant& tenant, Instant now, std::string_view things) {
    if (tenant.inService(now)) {
        return;
    }
    const auto message =
        fmt::format("tenant {} is {} and gets no new {}", tenant.slug, nameOf(tenant.statusAt(now)), things);
    if (tenant.status == TenantStatus::archived) {
        throw Error(ErrorCode::conflict, message);
    }
    throw Error(ErrorCode::tenantFrozen, message, "Reactivate it first: tenantctl tenant activate " + tenant.slug);
}

AuditEvent tenantEvent(const char* action, const Tenant& tenant) {
    return {.action = action,
            .tenantId = tenant.id,
            .targetId = tenant.id.str(),
            .targetType = targets::tenant,
            .targetName = tenant.slug};
}

} // namespace tenantctl
