#pragma once

#include "core/verify/check.hpp"

#include <optional>
#include <string>
#include <vector>

// A tenant's features and products as OpenFeature's flags, in the shapes of its remote evaluation protocol.
//
// Whatever a tenant does not have is the empty value of its type. An error would make an SDK use its caller's default,
// which may be the generous one.

namespace tenantctl {

/// Nothing for a feature that the registry has never had, and whose type it therefore does not know. To a customer,
/// neither is there a feature that only other tenants' overrides have.
std::optional<Json> evaluateFlag(const CheckSubject& subject, const std::string& key, bool forCustomer, Instant now);
Json evaluateFlags(const CheckSubject& subject, const std::vector<Product>& catalog, bool forCustomer, Instant now);

} // namespace tenantctl
