#pragma once

#include "core/base/time.hpp"

#include <cstddef>

/// How much a server holds for limits and usage before it has reached the store.
namespace tenantctl::bounds {

constexpr std::size_t callsAwaitingDebit = 20'000;
constexpr std::size_t debitsInStatement = 500; ///< For waiting calls, and as many again for upkeep.
constexpr std::size_t reachedLimits = 100'000;
constexpr std::size_t unwrittenCounts = 4'000'000; ///< In each of the two ledgers.

// Combinations of a product, an outcome and a meter, in one hour.
constexpr std::size_t validTopicsOfTenant = 10'000;
constexpr std::size_t refusedTopicsOfTenant = 1000;

} // namespace tenantctl::bounds
