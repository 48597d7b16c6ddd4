#pragma once

#include "core/keys/keys.hpp"

#include <functional>

// One change for all of a large tenant's keys would hold the audit chain for seconds. So they go in slices, before a
// `revokeAllKeys` that takes what is left and waits out the lease for all of them.

namespace tenantctl {

bool hasManyUnrevokedKeys(const Registry& registry, TenantId tenantId);

/// Revokes those that still work first, and passes each slice on once it is committed.
void revokeKeysInSlices(const Registry& registry, const Actor& actor, TenantId tenantId, std::string_view reason,
                        const std::function<void(const std::vector<ApiKey>&)>& revoked);

} // namespace tenantctl
