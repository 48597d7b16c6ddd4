#pragma once

#include "core/model/window.hpp"
#include "core/registry.hpp"

#include <optional>

namespace tenantctl {

/// A counter outlives its period, so that a server whose clock is behind still finds it.
std::optional<Instant> keptUntil(const Period& period);

/// A billing period's end can move. Its counter also shows the next one that nothing is to be carried over.
std::optional<Instant> keptUntil(Window window, const Period& period);

/// Each removes one batch, and says whether more is left.
bool removeOldCounters(const Registry& registry);
bool removeCountersOfDeletedTenants(const Registry& registry);
bool removeOldUsage(const Registry& registry, Duration retention);

} // namespace tenantctl
