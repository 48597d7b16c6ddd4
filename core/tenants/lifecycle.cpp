#include "core/tenants/lifecycle.hpp"

#include "core/model/actions.hpp"
#include "core/tenants/expiry.hpp"
#include "core/tenants/shapes.hpp"

#include <fmt/core.h>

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

/// The end of the contract's last day, if that is still ahead.
std::optional<Instant> periodEnd(const Tenant& tenant, Instant now) {
    if (!tenant.contractEnd || *tenant.contractEnd < dayOf(now)) {
        return std::nullopt;
    }
    const Instant end = *tenant.contractEnd + std::chrono::days(1);
    return isWritable(end) ? end : end - std::chrono::seconds(1);
}

Tenant withDetails(Tenant tenant, const TenantUpdate& details, Checks checks = {}) {
    tenant = withFieldsOf(std::move(tenant), details);
    checkUpdate(checks, details);
    if (tenant.contractStart && tenant.contractEnd && *tenant.contractEnd < *tenant.contractStart) {
        checks.fail("contract_end", fmt::format("({}) must not be before contract_start ({})",
                                                formatDate(*tenant.contractEnd), formatDate(*tenant.contractStart)));
    }
    checks.require(tenant.status != TenantStatus::trial || !details.trialEndsAt || tenant.trialEndsAt, "trial_ends_at",
                   "cannot be cleared during the trial");
    checks.finish();
    return tenant;
}

/// Moves `tenant` to `next`, and records that unless nothing differs.
void moveTo(Change& change, Tenant& tenant, Tenant next, const char* action, Json metadata = Json::object()) {
    if (next == tenant) {
        return;
    }
    if (settleTrialEnd(change, tenant)) {
        next.recordedTrialEnd = tenant.recordedTrialEnd;
    }
    next.updatedAt = change.now();
    metadata.add("changes", describeChanges(toJson(tenant), toJson(next)));
    change.record(tenantEvent(action, next), metadata);
    tenant = std::move(next);
}

Tenant withStatus(Tenant tenant, TenantStatus status) {
    tenant.status = status;
    tenant.cancelAt.reset();
    return tenant;
}

} // namespace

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
                  .plan = "starter",
                  .trialEndsAt = isDemo || request.skipsTrial ? std::nullopt : std::optional(now + trialLength),
                  .createdAt = request.createdAt.value_or(now),
                  .updatedAt = now};
    tenant = withDetails(std::move(tenant), request.details, std::move(checks));
    change.record(tenantEvent(actions::tenantCreated, tenant), describeNewTenant(tenant));
    return tenant;
}

void update(Change& change, Tenant& tenant, const TenantUpdate& details) {
    Tenant next = withDetails(tenant, details);
    if (next != tenant) {
        requireNotArchived(tenant);
    }
    if (tenant.cancelAt && next.contractEnd != tenant.contractEnd) {
        next.cancelAt = periodEnd(next, change.now());
        if (!next.cancelAt) {
            throw Error(
                ErrorCode::conflict,
                fmt::format("tenant {} is set to freeze after contract_end, which must stay ahead", tenant.slug),
                "Cancel it now, or withdraw the cancellation: tenantctl tenant activate " + tenant.slug);
        }
    }
    moveTo(change, tenant, std::move(next), actions::tenantUpdated);
}

void activate(Change& change, Tenant& tenant, const TenantUpdate& details) {
    requireAllowed(tenant, Step::activate);
    moveTo(change, tenant, withDetails(withStatus(tenant, TenantStatus::active), details), actions::tenantActivated);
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
        moveTo(change, tenant, std::move(next), actions::tenantCancelScheduled, reason);
    } else {
        moveTo(change, tenant, withStatus(tenant, TenantStatus::frozen), actions::tenantCanceled, reason);
    }
}

void archive(Change& change, Tenant& tenant) {
    requireAllowed(tenant, Step::archive);
    moveTo(change, tenant, withStatus(tenant, TenantStatus::archived), actions::tenantArchived);
}

void settleCancellation(Change& change, Tenant& tenant) {
    const Instant now = change.now();
    if (!tenant.cancellationDue(now) || !tenant.cancellationDue(surelyReached(change.view()))) {
        return;
    }
    settleTrialEnd(change, tenant);
    Tenant frozen = asOf(tenant, now);
    AuditEvent event = tenantEvent(actions::tenantCanceled, tenant);
    event.actorId = Actor::system().id;
    event.actorType = Actor::system().type;
    change.record(std::move(event), Json::object({{"effective_at", tenant.cancelAt},
                                                  {"changes", describeChanges(toJson(tenant), toJson(frozen))}}));
    tenant = std::move(frozen);
}

Tenant asOf(Tenant tenant, Instant now) {
    if (tenant.cancelAt && tenant.cancellationDue(now)) {
        tenant.updatedAt = *tenant.cancelAt;
        return withStatus(std::move(tenant), TenantStatus::frozen);
    }
    return tenant;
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
