#pragma once

#include "core/registry.hpp"

namespace tenantctl {

/// A period is closed no sooner than this after its end, for calls that were under way and clocks that differ.
constexpr Duration closingGrace = std::chrono::seconds(2);

/// Until then it waits for live servers to report on their blocks.
constexpr Duration longestWaitForReports = std::chrono::seconds(60);

/// Closes one batch of the periods that have ended, and moves what came late into the open ones. Any number of servers
/// may run it. Says whether more is left.
bool closePeriods(const Registry& registry);

} // namespace tenantctl
