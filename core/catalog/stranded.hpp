#pragma once

#include "core/change.hpp"

// A change of plan ends no entitlement. These say which ones it leaves outside the plan, and are empty if none.

namespace tenantctl {

std::string strandingWarning(const Tenant& tenant, const std::string& formerPlan, const std::vector<Entitlement>& held,
                             const std::vector<Product>& catalog, Instant now);

/// For the change that has just been made to the tenant.
std::string strandingWarning(Change& change, const Tenant& tenant);

/// For a product whose plans have been set.
std::string strandingWarning(const View& view, const std::string& product);

} // namespace tenantctl
