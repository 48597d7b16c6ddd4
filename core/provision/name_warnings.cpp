#include "core/provision/name_warnings.hpp"

#include "core/base/text.hpp"
#include "core/limits/reports.hpp"

namespace tenantctl {

void NameWarnings::warn(const Json& source, const std::optional<std::string>& warning) {
    if (warning) {
        problems_.warn(source, *warning);
    }
}

void NameWarnings::noteDeclaredPlan(const std::string& plan) {
    plansSeen_.insert(plan);
    known_.addPlan(plan);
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
