#include "cli/commands/commands.hpp"
#include "cli/context/listing.hpp"
#include "cli/output/plan_views.hpp"
#include "core/plans/shapes.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

void featureList(Context& context) {
    Listing(context, featureColumns(), "No features.", "feature value source expires_at plan_value")
        .print(context.read([&](const View& view) { return listFeatures(view, context.tenant(view).id); }), featureRow);
}

void reportFeature(Context& context, const FeatureInForce& feature) {
    const std::string tenant = context.arguments().text("TENANT");
    context.report(toJson(feature),
                   feature.source
                       ? fmt::format("Tenant {} has {}={}{}{}", tenant, feature.feature, feature.value.dump(),
                                     feature.source == TermSource::plan ? " from its plan" : "",
                                     feature.expiresAt ? " until " + zonedTime(feature.expiresAt) : "")
                       : fmt::format("Tenant {} no longer has {}", tenant, feature.feature));
}

void featureSet(Context& context) {
    auto [name, value] = parseFeatureAssignment("assignment", context.arguments().text("ASSIGNMENT"));
    const FeatureSetting setting{std::move(name), std::move(value), context.decode([](Fields& fields) {
                                     return fields.nullable("expires_at", &Fields::instant);
                                 })};
    reportFeature(context, context.write([&](Change& change) {
        return setFeature(change, context.tenant(change.view()).id, setting);
    }));
}

void featureRemove(Context& context) {
    reportFeature(context, context.write([&](Change& change) {
        return removeFeature(change, context.tenant(change.view()).id, context.arguments().text("FEATURE"));
    }));
}

} // namespace

Command featureCommands() {
    return {
        .name = "feature",
        .summary = "Give one tenant other features than its plan has",
        .details = "A tenant's override goes before its plan's value, and stays when it changes plan.",
        .examples = {"tenantctl feature set globex sso=true --expires 30d", "tenantctl feature list globex"},
        .subcommands = {
            {.name = "list",
             .summary = "List a tenant's features, and where each comes from",
             .parameters = {tenantArgument()},
             .examples = {"tenantctl feature list globex"},
             .run = featureList},
            {.name = "set",
             .summary = "Override a feature for one tenant",
             .details =
                 "A feature has one type in all plans and overrides. Without --expires the override does not end.",
             .parameters = {tenantArgument(),
                            {.name = "ASSIGNMENT",
                             .help = "NAME=VALUE, where VALUE is JSON, or else text",
                             .kind = Kind::feature},
                            {.name = "expires",
                             .value = "WHEN",
                             .help = "When the plan's value returns",
                             .kind = Kind::futureTime,
                             .field = "expires_at"}},
             .examples = {"tenantctl feature set globex sso=true --expires 30d",
                          "tenantctl feature set globex retention_days=365"},
             .run = featureSet},
            {.name = "remove",
             .summary = "End an override, so that the plan's value returns",
             .parameters = {tenantArgument(), {.name = "FEATURE", .help = "The feature's name", .kind = Kind::feature}},
             .examples = {"tenantctl feature remove globex sso"},
             .run = featureRemove}}};
}

} // namespace tenantctl::cli
