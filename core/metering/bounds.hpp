#pragma once

#include "core/base/time.hpp"

#include <cstddef>
#include <cstdint>

/// How much a server holds for limits and usage before it has reached the store. One tenant gets at most half of a
/// queue.
namespace tenantctl::bounds {

constexpr std::size_t callsAwaitingDebit = 20'000;
constexpr Duration waitForDebit = std::chrono::milliseconds(4500);
constexpr Duration unansweredDebit = std::chrono::milliseconds(2500); ///< After this, no call waits for it.

constexpr std::size_t countersInDebit = 500; ///< For waiting calls, and as many again for reports.
constexpr std::size_t callsForEachCounter = 8;
constexpr std::size_t reviewsInRound = 2000;

// A tenant's share of those counters: one for each such part of the time that the last debit took.
constexpr std::size_t fewestCountersOfTenant = 16;
constexpr Duration debitTimeForEachCounter = std::chrono::microseconds(200);

/// What is to be billed outwaits a restart of the database, or a lock, for this long at a stop.
constexpr Duration patienceAtStop = std::chrono::seconds(15);

constexpr std::size_t reachedLimits = 100'000;
constexpr std::size_t reachedInTransaction = 500;
constexpr std::size_t unwrittenCounts = 4'000'000; ///< In each of the two ledgers.

// With more tenants or keys than these, each one's counts wait longer, and the database's load stays the same.
constexpr std::int64_t tenantCountsPerSecond = 1000;
constexpr std::int64_t keyCountsPerSecond = 500;

// Combinations of a product, an outcome and a meter, in one hour.
constexpr std::size_t validTopicsOfTenant = 10'000;
constexpr std::size_t refusedTopicsOfTenant = 1000;
constexpr std::size_t topicsOfAllTenants = 2'000'000; ///< Past it, the two above are divided by the next.
constexpr std::size_t topicCutWhenCrowded = 100;

} // namespace tenantctl::bounds
