#include "core/tenants/known_names.hpp"

#include "core/base/suggestions.hpp"
#include "core/base/text.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

constexpr std::int64_t mostKnownPlans = 500;

std::optional<std::string> nearMiss(std::string_view kind, const std::string& typed,
                                    const std::vector<std::string>& known) {
    const auto meant = typed.empty() || contains(known, typed) ? std::nullopt : closestMatch(typed, known);
    if (!meant) {
        return std::nullopt;
    }
    return fmt::format("the {} {} is not known; did you mean {}?", kind, quote(typed), *meant);
}

} // namespace

KnownNames::KnownNames(const View& view) : plans_(view.rows.tenants().plansInUse(mostKnownPlans)) {
    for (const DeclaredPlan& plan : view.rows.plans().all()) {
        plans_.push_back(plan.key);
        declaresPlans_ = true;
    }
    for (const Feature& feature : view.rows.features().all()) {
        features_.push_back(feature.name);
    }
    for (const Product& product : view.rows.products().all()) {
        plans_.insert(plans_.end(), product.plansRequired.begin(), product.plansRequired.end());
        products_.push_back(product.key);
    }
}

void KnownNames::addPlan(const std::string& plan) {
    if (std::ssize(plans_) < 2 * mostKnownPlans && !contains(plans_, plan)) {
        plans_.push_back(plan);
    }
}

std::optional<std::string> KnownNames::nearMissOfPlan(const std::string& plan) const {
    return nearMiss("plan", plan, plans_);
}

std::optional<std::string> KnownNames::nearMissOfProduct(const std::string& product) const {
    return nearMiss("product", product, products_);
}

std::optional<std::string> KnownNames::nearMissOfFeature(const std::string& feature) const {
    return nearMiss("feature", feature, features_);
}

} // namespace tenantctl
