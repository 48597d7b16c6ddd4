#include "core/catalog/stranded.hpp"

#include "core/base/text.hpp"
#include "core/catalog/catalog.hpp"
#include "core/catalog/search.hpp"
#include "core/tenants/latest_changes.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {

std::string strandingWarning(const Tenant& tenant, const std::string& formerPlan, const std::vector<Entitlement>& held,
                             const std::vector<Product>& catalog, Instant now) {
    std::vector<std::string> stranded;
    for (const Entitlement& entitlement : held) {
        const auto product = std::ranges::find(catalog, entitlement.product, &Product::key);
        if (product != catalog.end() && product->includedIn(formerPlan) &&
            isOutsidePlan(entitlement, *product, tenant.plan, now)) {
            stranded.push_back(entitlement.product);
        }
    }
    if (stranded.empty()) {
        return {};
    }
    return fmt::format(
        "the plan {0} does not include {1}, which tenant {2} keeps. To end that: tenantctl entitlement revoke {2} {3}",
        quote(tenant.plan), join(stranded, ", "), tenant.slug, stranded.size() == 1 ? stranded.front() : "PRODUCT");
}

std::string strandingWarning(Change& change, const Tenant& tenant) {
    const std::string formerPlan = latestChanges(change)["plan"]["old"].text();
    if (formerPlan.empty()) {
        return {};
    }
    Transaction& rows = change.view().rows;
    return strandingWarning(tenant, formerPlan, rows.entitlements().ofTenants({tenant.id}),
                            catalogWithPlans(change.view()), change.now());
}

std::string strandingWarning(const View& view, const std::string& product) {
    if (searchEntitlements(view, {.product = product, .outsidePlan = true}, 1).items.empty()) {
        return {};
    }
    return fmt::format("some tenants keep {0}, although their plan does not include it. To see them: "
                       "tenantctl entitlement list --product {0} --outside-plan",
                       product);
}

} // namespace tenantctl
