#pragma once

#include "core/runtime/queue_bounds.hpp"

#include <cstddef>

/// How much may wait for argon2, and for a look-up.
namespace tenantctl::bounds {

using std::chrono::seconds;

/// For the pool, and for each tenant's share of it.
constexpr QueueBounds hashes(std::size_t threads) {
    return {.threads = threads, .waiting = 1024, .patience = seconds(10)};
}

constexpr std::size_t waitingHashesOfPrefix = 4;
constexpr QueueBounds hashUpgrades{.threads = 1, .waiting = 256, .patience = seconds(3600)};
constexpr std::size_t lookupsInRound = 1000;
constexpr std::size_t waitingLookups = 40'000; ///< One caller can have half of those that are free.

} // namespace tenantctl::bounds
