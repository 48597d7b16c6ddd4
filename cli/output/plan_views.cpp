#include "cli/output/plan_views.hpp"

#include "cli/output/limit_views.hpp"
#include "core/base/lists.hpp"
#include "core/limits/allowance.hpp"
#include "core/limits/limits.hpp"
#include "core/plans/comparison.hpp"
#include "core/plans/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::cli {
namespace {

std::string featureText(const Json& value) {
    return value.is(Json::Kind::null) ? "" : value.dump();
}

std::string featuresText(const PlanTerms& plan) {
    std::vector<std::string> pairs;
    for (const Json& value : plan.features->values.items()) {
        pairs.push_back(value.name() + "=" + featureText(value));
    }
    return join(pairs, ", ");
}

std::string limitsText(const PlanTerms& plan) {
    std::vector<std::string> spelt;
    std::ranges::transform(sortedLimits(plan.limits), std::back_inserter(spelt),
                           [](const Limit& one) { return spellLimit(one) + spellOptions(one); });
    return join(spelt, ", ");
}

Cell planStatus(const DeclaredPlan& plan) {
    return plan.retiredAt ? Cell("retired", Style::yellow) : Cell("open", Style::green);
}

std::string tenantCount(const PlanReport& report) {
    return report.census ? std::to_string(report.census->tenants) : "";
}

} // namespace

std::vector<Column> planColumns() {
    return {{"KEY"},
            {"NAME", Fit::shrinks},
            {"STATUS"},
            countColumn("TENANTS"),
            {"PRODUCTS", Fit::shrinks},
            {"FEATURES", Fit::extra},
            countColumn("LIMITS", Fit::extra)};
}

Row planRow(const PlanReport& report) {
    const DeclaredPlan plan = report.terms.plan.value_or(DeclaredPlan{});
    return {plan.key,
            plan.name,
            planStatus(plan),
            tenantCount(report),
            join(plan.products, ","),
            featuresText(report.terms),
            limitsText(report.terms)};
}

void printPlan(const Stream& out, const PlanReport& report) {
    const DeclaredPlan plan = report.terms.plan.value_or(DeclaredPlan{});
    const std::int64_t arriving = report.census.value_or(PlanCensus{}).arriving;
    printDetails(out,
                 {{"Plan", plan.key},
                  {"Name", plan.name},
                  {"Status", planStatus(plan)},
                  {"Retired", zonedTime(plan.retiredAt)},
                  {"Tenants", tenantCount(report) + (arriving > 0 ? fmt::format(", and {} scheduled", arriving) : "")},
                  {"Products", join(plan.products, ", ")},
                  {"Features", featuresText(report.terms)},
                  {"Limits", limitsText(report.terms)},
                  {"Stripe prices", join(plan.stripePrices, ", ")}});
}

void printPriceTable(const Stream& out, const std::vector<PlanReport>& reports) {
    std::vector<Column> columns{{"PLAN"}};
    std::vector<std::string> products;
    Json features = Json::object();
    std::vector<Limit> measures;
    for (const PlanReport& report : reports) {
        columns.push_back({report.terms.key, Fit::shrinks});
        std::ranges::copy(report.terms.products(), std::back_inserter(products));
        features = withFeatures(features, report.terms.features->values);
        measures = limitsInForce(measures, report.terms.limits);
    }
    removeRepeats(products);

    std::vector<Row> rows;
    const auto addRow = [&](const std::string& label, const auto& cellOf) {
        Row& row = rows.emplace_back(Row{label});
        std::ranges::transform(reports, std::back_inserter(row), cellOf);
    };
    addRow("status", [](const PlanReport& one) { return planStatus(one.terms.plan.value_or(DeclaredPlan{})); });
    addRow("tenants", tenantCount);
    for (const std::string& product : products) {
        addRow("product " + product,
               [&](const PlanReport& one) { return lists(one.terms.declared(), product) ? "yes" : ""; });
    }
    for (const Json& feature : features.items()) {
        addRow("feature " + feature.name(),
               [&](const PlanReport& one) { return featureText(one.terms.features->values[feature.name()]); });
    }
    for (const Limit& measure : sortedLimits(measures)) {
        addRow("limit " + spellMeasure(measure),
               [&](const PlanReport& one) { return spellAmount(amountFor(one.terms.limits, measure)); });
    }
    Table(out, std::move(columns)).measureAndPrint(rows);
}

std::vector<Column> featureColumns() {
    return {{"FEATURE"}, {"VALUE", Fit::shrinks}, {"SOURCE"}, {"EXPIRES"}, {"PLAN HAS", Fit::shrinks}};
}

Row featureRow(const FeatureInForce& feature) {
    return {feature.feature, featureText(feature.value), feature.source ? nameOf(*feature.source) : "",
            shortTime(feature.expiresAt), featureText(feature.planValue)};
}

} // namespace tenantctl::cli
