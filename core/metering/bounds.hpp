#pragma once

#include "core/base/time.hpp"

#include <cstddef>

/// How much a server holds for limits and usage before it has reached the store.
namespace tenantctl::bounds {

constexpr std::size_t callsAwaitingDebit = 20'000;
constexpr std::size_t debitsInStatement = 500; ///< For waiting calls, and as many again for upkeep.
constexpr std::size_t reachedLimits = 100'000;
constexpr std::size_t unwrittenCounts = 4'000'000; ///< In each of the two ledgers.
constexpr std::size_t usageTopics = 100'000;       ///< Combinations of a product, an outcome and a meter.

} // namespace tenantctl::bounds
