#pragma once

#include "core/registry.hpp"

namespace tenantctl {

/// Records the trials, entitlements and keys that have run out. The tenant's lock lets only one process record each.
/// Where there are very many, it leaves some to the next call, and returns true.
bool recordExpiries(const Registry& registry);

} // namespace tenantctl
