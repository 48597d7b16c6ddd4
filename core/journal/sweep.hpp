#pragma once

#include "core/registry.hpp"

namespace tenantctl {

/// Each does one batch, and says whether more is left.
bool addEntriesToUsage(const Registry& registry);
bool removeOldEntries(const Registry& registry, Duration retention);
bool removeSlotsOfDeletedTenants(const Registry& registry);

} // namespace tenantctl
