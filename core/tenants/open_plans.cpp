#include "core/tenants/open_plans.hpp"

#include "core/base/suggestions.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {

std::vector<DeclaredPlan> lockPlansFor(Change& change, const TenantUpdate& request) {
    if ((!request.plan && !request.nextPlan) || change.rows().plans().all().empty()) {
        return {};
    }
    change.rows().lockName("catalog", Lock::shared);
    return change.rows().plans().all();
}

bool isOpenPlan(const std::vector<DeclaredPlan>& plans, const std::string& key) {
    const DeclaredPlan* plan = findPlan(plans, key);
    return plans.empty() || key == defaultPlan || (plan != nullptr && !plan->retiredAt);
}

void requireOpenPlan(const std::vector<DeclaredPlan>& plans, std::string_view field, const std::string& key) {
    if (isOpenPlan(plans, key)) {
        return;
    }
    if (findPlan(plans, key) != nullptr) {
        throw invalidField(std::string(field), quote(key) + " is retired, and takes no further tenants");
    }
    const auto meant = suggestPlan(plans, key);
    throw invalidField(std::string(field),
                       fmt::format("{} is not declared; {}", quote(key),
                                   meant ? "did you mean " + *meant + "?"
                                         : "declare it with tenantctl plan set, or give its table in a file a name"));
}

void requireOpenPlans(const std::vector<DeclaredPlan>& plans, const Tenant& before, const Tenant& after) {
    if (after.plan != before.plan) {
        requireOpenPlan(plans, "plan", after.plan);
    }
    if (!after.nextPlan.empty() && after.nextPlan != before.nextPlan && after.nextPlan != before.plan) {
        requireOpenPlan(plans, "next_plan", after.nextPlan);
    }
}

std::optional<std::string> suggestPlan(const std::vector<DeclaredPlan>& plans, const std::string& typed) {
    std::vector<std::string> keys(plans.size());
    std::ranges::transform(plans, keys.begin(), &DeclaredPlan::key);
    return closestMatch(typed, keys);
}

} // namespace tenantctl
