#pragma once

#include "core/change.hpp"
#include "core/plans/terms.hpp"

#include <functional>
#include <string>
#include <vector>

namespace tenantctl {

/// Calls `visit` with the plan's tenants a page at a time, apart from archived ones. `read` runs each look-up.
void forEachPageOfPlan(const std::string& plan, std::int64_t size,
                       const std::function<std::vector<Tenant>(const TenantFilter&)>& read,
                       const std::function<void(const std::vector<Tenant>&)>& visit);

/// If the tenants of `from` had `to` instead: who would lose a product that it used in the last 30 days, and who would
/// be over a new limit.
std::vector<std::string> warningsOfMove(const View& view, const PlanTerms& from, const PlanTerms& to);

/// The same for an edit of one plan, which begins with the number of its tenants. Nothing if it has none.
std::vector<std::string> warningsOfEdit(const View& view, const PlanTerms& before, const PlanTerms& after,
                                        std::int64_t tenants);

} // namespace tenantctl
