#include "core/model/plan.hpp"

#include "core/base/text.hpp"

#include <algorithm>

namespace tenantctl {

const DeclaredPlan* findPlan(const std::vector<DeclaredPlan>& plans, std::string_view key) {
    const auto found = std::ranges::find(plans, key, &DeclaredPlan::key);
    return found == plans.end() ? nullptr : &*found;
}

bool lists(const DeclaredPlan* plan, std::string_view product) {
    return plan != nullptr && contains(plan->products, product);
}

bool comesFromPlan(const DeclaredPlan* plan, const Entitlement* own, std::string_view product, Instant now) {
    return (own == nullptr || (!own->liveAt(now) && !own->blocksPlan)) && lists(plan, product);
}

std::vector<Entitlement> resolveEntitlements(const Tenant& tenant, std::vector<Entitlement> own,
                                             const std::vector<DeclaredPlan>& plans, Instant now) {
    for (Entitlement& one : own) {
        one.source = plans.empty() ? std::nullopt : std::optional(TermSource::tenant);
    }
    const DeclaredPlan* plan = findPlan(plans, tenant.planAt(now));
    if (plan == nullptr) {
        return own;
    }
    std::erase_if(own, [&](const Entitlement& one) { return comesFromPlan(plan, &one, one.product, now); });
    for (const std::string& product : plan->products) {
        if (std::ranges::find(own, product, &Entitlement::product) == own.end()) {
            own.push_back({.tenantId = tenant.id,
                           .product = product,
                           .createdAt = plan->createdAt,
                           .updatedAt = plan->updatedAt,
                           .source = TermSource::plan});
        }
    }
    std::ranges::sort(own, {}, &Entitlement::product);
    return own;
}

std::vector<Product> withListingPlans(std::vector<Product> catalog, const std::vector<DeclaredPlan>& plans) {
    for (Product& product : catalog) {
        for (const DeclaredPlan& plan : plans) {
            if (!product.includedIn(plan.key) && lists(&plan, product.key)) {
                product.plansRequired.push_back(plan.key);
            }
        }
    }
    return catalog;
}

} // namespace tenantctl
