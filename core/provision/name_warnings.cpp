#include "core/provision/name_warnings.hpp"

#include "core/base/text.hpp"
#include "core/limits/reports.hpp"
#include "core/plans/bounds.hpp"

#include <algorithm>

namespace tenantctl {

void NameWarnings::warn(const Json& source, const std::optional<std::string>& warning) {
    if (warning) {
        problems_.warn(source, *warning);
    }
}

/// Names that come together, such as `pro` and `pro-2027`, are not held against each other.
void NameWarnings::checkPlans(const std::vector<DesiredPlan>& plans) {
    for (const DesiredPlan& plan : plans) {
        plansSeen_.insert(plan.update.key);
        warn(*plan.source, known_.nearMissOfPlan(plan.update.key));
        for (const Json& value : (*plan.source)["features"].items()) {
            checkFeature(value, value.name());
        }
    }
    std::ranges::for_each(plansSeen_, [&](const std::string& plan) { known_.addPlan(plan); });
    std::ranges::for_each(featuresSeen_, [&](const std::string& feature) { known_.addFeature(feature); });
}

void NameWarnings::checkFeature(const Json& source, const std::string& feature) {
    if (featuresSeen_.size() < planBounds::features && featuresSeen_.insert(feature).second) {
        warn(source, known_.nearMissOfFeature(feature));
    }
}

void NameWarnings::checkProduct(const Json& source, const ProductUpdate& product) {
    known_.addProduct(product.key);
    for (const std::string& plan : product.plansRequired.value_or(std::vector<std::string>{})) {
        warn(source, known_.nearMissOfPlan(plan));
        known_.addPlan(plan);
    }
}

void NameWarnings::checkPlanOfTenant(const Json& source, const std::string& plan) {
    constexpr std::size_t mostCompared = 1000; // A column of something else may have been mapped to the plan.
    if (plansSeen_.insert(plan).second && plansSeen_.size() <= mostCompared) {
        warn(source, known_.nearMissOfPlan(plan));
        known_.addPlan(plan);
    }
}

void NameWarnings::checkProductOfKey(const Json& source, const std::string& product) {
    if (productsSeen_.insert(product).second) {
        warn(source, known_.nearMissOfProduct(product));
    }
}

void NameWarnings::checkPlanOfLimit(const Json& source, const std::string& plan) {
    if (plansSeen_.insert(plan).second && isUnusedPlan(view_, plan)) {
        warn(source, known_.nearMissOfPlan(plan));
        warn(source, unusedPlanWarning(plan));
    }
}

void NameWarnings::checkProductOfLimit(const Json& source, const std::string& product) {
    if (!product.empty() && productsSeen_.insert(product).second && !contains(known_.products(), product)) {
        warn(source, known_.nearMissOfProduct(product));
        warn(source, unknownProductWarning(product));
    }
}

} // namespace tenantctl
