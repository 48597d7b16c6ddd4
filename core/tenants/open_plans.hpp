#pragma once

#include "core/tenants/lifecycle.hpp"

#include <string>
#include <string_view>
#include <vector>

// Once any plan is declared, a tenant can be put only on one that is declared and not retired.

namespace tenantctl {

/// The declared plans, which then stay as they are. None if the request names no plan. It comes before the tenant's
/// lock.
std::vector<DeclaredPlan> lockPlansFor(Change& change, const TenantUpdate& request);

bool isOpenPlan(const std::vector<DeclaredPlan>& plans, const std::string& key);
void requireOpenPlan(const std::vector<DeclaredPlan>& plans, std::string_view field, const std::string& key);

/// For the plans that `after` has or is to get, and `before` did not.
void requireOpenPlans(const std::vector<DeclaredPlan>& plans, const Tenant& before, const Tenant& after);

/// The declared plan that was likely meant, if any.
std::optional<std::string> suggestPlan(const std::vector<DeclaredPlan>& plans, const std::string& typed);

} // namespace tenantctl
