#pragma once

#include "core/registry.hpp"

namespace tenantctl {

/// Gives an empty in-process store the tenant `acme` and a small catalog.
void addSampleData(const Registry& registry);

} // namespace tenantctl
