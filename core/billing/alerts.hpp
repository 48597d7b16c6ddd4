#pragma once

#include "core/registry.hpp"

namespace tenantctl {

/// Records one batch of the thresholds that were crossed and the credits that have ended. Says whether more is left.
bool recordAlerts(const Registry& registry);

} // namespace tenantctl
