#include "serve/handlers/plans.hpp"

#include "core/plans/shapes.hpp"

namespace tenantctl {
namespace {

CountTenants countingFor(const Call& call) {
    return call.boundary() ? CountTenants::no : CountTenants::yes;
}

} // namespace

Response handlers::listPlans(const Call& call) {
    return items(toJson(call.read([&](const View& view) { return tenantctl::listPlans(view, countingFor(call)); })));
}

Response handlers::getPlan(const Call& call) {
    return json(200, toJson(call.read([&](const View& view) {
                    return tenantctl::getPlan(view, call.parameter(0), countingFor(call));
                })));
}

Response handlers::setPlan(const Call& call) {
    bool dryRun = false;
    const PlanUpdate update = call.body([&](Fields& fields) {
        dryRun = fields.boolean("dry_run").value_or(false);
        return readPlanUpdate(fields, call.parameter(0));
    });
    if (dryRun) {
        return json(200, toJson(call.registry().rehearse(call.actor(),
                                                         [&](Change& change) { return draftPlan(change, update); })));
    }
    return call.write(
        [&](Change& change) { return json(200, toJson(PlanReport{tenantctl::setPlan(change, update)})); });
}

Response handlers::retirePlan(const Call& call) {
    call.requireNoFields();
    return call.write([&](Change& change) {
        return json(200, toJson(PlanReport{tenantctl::retirePlan(change, call.parameter(0))}));
    });
}

Response handlers::removePlan(const Call& call) {
    return call.remove(tenantctl::removePlan, call.parameter(0));
}

Response handlers::migratePlan(const Call& call) {
    const PlanMigration request =
        call.body([&](Fields& fields) { return readPlanMigration(fields, call.parameter(0)); });
    if (auto earlier = call.earlierAnswer()) {
        return std::move(*earlier);
    }
    const MigratedTenants result = migrateTenants(call.registry(), call.actor(), request, noProgress);
    return call.write([&](Change& /*change*/) { return json(200, toJson(request, result)); });
}

Response handlers::listFeatures(const Call& call) {
    const TenantId tenantId = call.query(requiredTenantId);
    return items(toJson(call.read([&](const View& view) { return tenantctl::listFeatures(view, tenantId); })));
}

Response handlers::setFeature(const Call& call) {
    const auto tenantId = call.pathId<TenantId>();
    const FeatureSetting setting =
        call.body([&](Fields& fields) { return readFeatureSetting(fields, call.parameter(1)); });
    return call.write(
        [&](Change& change) { return json(200, toJson(tenantctl::setFeature(change, tenantId, setting))); });
}

Response handlers::removeFeature(const Call& call) {
    return call.remove(tenantctl::removeFeature, call.pathId<TenantId>(), call.parameter(1));
}

} // namespace tenantctl
