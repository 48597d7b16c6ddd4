#pragma once

#include "core/runtime/queue_bounds.hpp"

#include <cstddef>

/// How much may wait for argon2, and for a look-up.
namespace tenantctl::bounds {

using std::chrono::seconds;

constexpr std::size_t waitingHashes = 1024;
constexpr std::size_t waitingHashesOfPrefix = 4;
constexpr Duration hashPatience = seconds(10);
constexpr QueueBounds hashUpgrades{.threads = 1, .waiting = 256, .patience = seconds(3600)};
constexpr std::size_t lookupsInRound = 1000;
constexpr std::size_t waitingLookups = 40'000; ///< One caller can have half of those that are free.

} // namespace tenantctl::bounds
