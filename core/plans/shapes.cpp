#include "core/plans/shapes.hpp"

#include "core/limits/limits.hpp"

#include <algorithm>
#include <tuple>

namespace tenantctl {
namespace {

/// Empty text is a value too, which `Json::object` would leave out.
Json withValue(Json object, std::string name, const Json& value) {
    return value.is(Json::Kind::null) ? object : object.add(std::move(name), value);
}

} // namespace

Json toJson(const PlanReport& report) {
    const DeclaredPlan plan = report.terms.plan.value_or(DeclaredPlan{});
    Json ofPlan = Json::array();
    for (const Limit& limit : sortedLimits(report.terms.limits)) {
        const Json options = describeOptions(limit);
        ofPlan.push(Json::object({{"id", limit.id},
                                  {"meter", limit.meter},
                                  {"window", limit.window.str()},
                                  {"product", limit.product},
                                  {"amount", limit.amount ? Json(*limit.amount) : Json("unlimited")},
                                  {"overage", options["overage"]},
                                  {"notify_at", options["notify_at"]}}));
    }
    return Json::object({{"key", plan.key},
                         {"name", plan.name},
                         {"products", plan.products},
                         {"features", Json::raw(plan.features)},
                         {"limits", ofPlan},
                         {"stripe_prices", plan.stripePrices.empty() ? Json() : Json(plan.stripePrices)},
                         {"retired", plan.retiredAt.has_value()},
                         {"retired_at", plan.retiredAt},
                         {"tenants", report.census ? Json(report.census->tenants) : Json()},
                         {"arriving_tenants", report.census ? Json(report.census->arriving) : Json()},
                         {"created_at", plan.createdAt},
                         {"updated_at", plan.updatedAt}});
}

Json toJson(const PlanDraft& draft) {
    return toJson(PlanReport{draft.terms}).add("dry_run", true).add("warnings", draft.warnings);
}

Json toJson(const PlanChange& change) {
    return Json::object({{"from", change.from},
                         {"to", change.to},
                         {"at", change.at},
                         {"gains", change.gains},
                         {"loses", change.losses},
                         {"changes", change.others},
                         {"warnings", change.warnings}});
}

Json toJson(const FeatureInForce& feature) {
    const Json about =
        Json::object({{"feature", feature.feature}, {"source", feature.source}, {"expires_at", feature.expiresAt}});
    return withValue(withValue(about, "value", feature.value), "plan_value", feature.planValue);
}

Json toJson(const FeatureOverride& own) {
    return Json::object({{"feature", own.feature},
                         {"value", Json::raw(own.value)},
                         {"expires_at", own.expiresAt},
                         {"created_at", own.createdAt},
                         {"updated_at", own.updatedAt}});
}

Json toJson(const PlanMigration& request, const MigratedTenants& result) {
    return Json::object({{"from", request.from},
                         {"to", request.to},
                         {"at", request.at},
                         {"dry_run", request.dryRun},
                         {"tenants", result.moved},
                         {"passed_over", result.passedOver},
                         {"redirected", result.redirected},
                         {"gains", result.change.gains},
                         {"loses", result.change.losses},
                         {"changes", result.change.others},
                         {"warnings", result.change.warnings}});
}

PlanUpdate readPlanTerms(Fields& fields, std::string key) {
    PlanUpdate update{.key = std::move(key), .name = fields.text("name"), .products = fields.texts("products")};
    if (const Json* features = fields.object("features")) {
        update.features = *features;
    }
    update.retired = fields.boolean("retired");
    update.stripePrices = fields.texts("stripe_prices");
    return update;
}

PlanUpdate readPlanUpdate(Fields& fields, std::string key) {
    PlanUpdate update = readPlanTerms(fields, std::move(key));
    update.addedProducts = fields.texts("add_products").value_or(std::vector<std::string>{});
    update.removedProducts = fields.texts("remove_products").value_or(std::vector<std::string>{});
    return update;
}

PlanMigration readPlanMigration(Fields& fields, std::string from) {
    return {.from = std::move(from),
            .to = fields.require({"to"}).textOrEmpty("to"),
            .at = fields.nullable("at", &Fields::instant),
            .dryRun = fields.boolean("dry_run").value_or(false),
            .withdraws = fields.boolean("withdraw").value_or(false)};
}

FeatureSetting readFeatureSetting(Fields& fields, std::string feature) {
    const Json* value = fields.require({"value"}).any("value");
    return {std::move(feature), value != nullptr ? *value : Json(), fields.nullable("expires_at", &Fields::instant)};
}

std::vector<Limit> sortedLimits(std::vector<Limit> unsorted) {
    std::ranges::sort(unsorted, {}, [](const Limit& one) { return std::tie(one.meter, one.window, one.product); });
    return unsorted;
}

} // namespace tenantctl
