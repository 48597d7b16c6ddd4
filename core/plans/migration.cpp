#include "core/plans/migration.hpp"

#include "core/plans/bounds.hpp"
#include "core/plans/impact.hpp"
#include "core/tenants/open_plans.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

/// Returns the tenants of the plan that is left.
PlanCensus checkMigration(const View& view, const PlanMigration& request) {
    Checks checks;
    checks.requiredText("from", request.from);
    checks.requiredText("to", request.to);
    checks.require(request.from != request.to, "to", "must be another plan");
    checks.require(!request.at || view.now < *request.at, "at", "must be in the future");
    checks.finish();
    const std::vector<DeclaredPlan> plans = view.rows.plans().all();
    requireOpenPlan(plans, "to", request.to);
    const auto census = view.rows.plans().census(view.now);
    if (const auto found = census.find(request.from); found != census.end()) {
        return found->second;
    }
    // It may be a slip, or a repeat for a plan that was never declared.
    if (const auto meant = suggestPlan(plans, request.from); meant && meant != request.from && meant != request.to) {
        throw Error(ErrorCode::notFound, "no tenant is on the plan " + quote(request.from),
                    "Did you mean " + *meant + "?");
    }
    return {};
}

/// A tenant keeps a change of its own that is scheduled. Nothing if that leaves no room for this one.
std::optional<TenantUpdate> moveFor(const Tenant& tenant, const PlanMigration& request) {
    if (!request.at) {
        return TenantUpdate{.plan = request.to, .nextPlan = tenant.nextPlan};
    }
    if (!tenant.nextPlan.empty() && tenant.nextPlan != request.to) {
        return std::nullopt;
    }
    return TenantUpdate{.nextPlan = request.to, .nextPlanAt = request.at};
}

MigratedTenants moveSlice(Change& change, const std::vector<Tenant>& found, const PlanMigration& request) {
    requireOpenPlan(lockPlansFor(change, {.plan = request.to}), "to", request.to);
    std::vector<TenantId> ids(found.size());
    std::ranges::transform(found, ids.begin(), &Tenant::id);
    MigratedTenants result;
    std::vector<Tenant> changed;
    for (const Tenant& stored : change.rows().tenants().withIds(ids, Lock::exclusive)) {
        Tenant tenant = stored;
        settlePlanChange(change, tenant);
        if (tenant.plan == request.from && tenant.status != TenantStatus::archived) {
            const auto move = moveFor(tenant, request);
            update(change, tenant, move.value_or(TenantUpdate{}));
            ++(move ? result.moved : result.passedOver);
        }
        if (tenant != stored) {
            changed.push_back(std::move(tenant));
        }
    }
    change.rows().tenants().put(changed);
    return result;
}

MigratedTenants rehearseMigration(const View& view, const PlanMigration& request) {
    constexpr std::int64_t pageSize = 2000;
    MigratedTenants result{
        .warnings = warningsOfMove(view, loadPlanTerms(view.rows, request.from), loadPlanTerms(view.rows, request.to))};
    forEachPageOfPlan(
        request.from, pageSize,
        [&](const TenantFilter& filter) { return view.rows.tenants().list(filter, view.now, pageSize); },
        [&](const std::vector<Tenant>& page) {
            for (const Tenant& tenant : page) {
                ++(moveFor(asOf(tenant, view.now), request) ? result.moved : result.passedOver);
            }
        });
    return result;
}

MigratedTenants moveInSlices(const Registry& registry, const Actor& actor, const PlanMigration& request,
                             const std::function<void(std::int64_t)>& done) {
    std::optional<Duration> notAwaited;
    const Registry hasty(registry.store(), registry.clock(), notAwaited);
    MigratedTenants result;
    const auto read = [&](const TenantFilter& filter) {
        return registry.read(
            [&](const View& view) { return view.rows.tenants().list(filter, view.now, planBounds::tenantsInSlice); },
            Pace::brief);
    };
    try {
        forEachPageOfPlan(request.from, planBounds::tenantsInSlice, read, [&](const std::vector<Tenant>& page) {
            const MigratedTenants slice =
                hasty.write(actor, [&](Change& change) { return moveSlice(change, page, request); });
            result.moved += slice.moved;
            result.passedOver += slice.passedOver;
            done(result.moved + result.passedOver);
        });
    } catch (const Error& error) {
        if (result.moved == 0) {
            throw;
        }
        throw Error(error.code(), fmt::format("it stopped after {}, so repeat it for the rest: {}",
                                              plural(result.moved, "tenant"), error.what()));
    }
    registry.write(actor, [](Change& change) { change.affectsVerdicts(); }); // One wait serves every slice.
    return result;
}

} // namespace

MigratedTenants migrateTenants(const Registry& registry, const Actor& actor, const PlanMigration& request,
                               const Progress& progress) {
    const PlanCensus census =
        registry.read([&](const View& view) { return checkMigration(view, request); }, Pace::bulk);
    MigratedTenants result =
        request.dryRun ? registry.read([&](const View& view) { return rehearseMigration(view, request); }, Pace::bulk)
                       : moveInSlices(registry, actor, request,
                                      [&](std::int64_t done) { progress("Moving tenants", done, census.tenants); });
    if (result.passedOver > 0) {
        result.warnings.push_back(
            fmt::format("another change of plan is scheduled for {}, and stays", plural(result.passedOver, "tenant")));
    }
    if (census.arriving > 0) {
        result.warnings.push_back(fmt::format("the plan {} is still scheduled for {}", quote(request.from),
                                              plural(census.arriving, "tenant")));
    }
    return result;
}

} // namespace tenantctl
