#pragma once

#include "core/base/time.hpp"

#include <cstddef>
#include <cstdint>

/// How much work with Stripe goes on at once, and how long it may take.
namespace tenantctl::stripe::bounds {

using std::chrono::seconds;

constexpr std::size_t readsAtOnce = 8;
constexpr std::size_t meterEventsAtOnce = 16;

/// Rows are claimed ahead of their calls, so that a distant database is asked once for many.
constexpr std::size_t claimedForEachThread = 8;

constexpr Duration requestTime = seconds(20);
constexpr Duration accountPageTime = seconds(60);
constexpr std::size_t answerBytes = 32UL * 1024 * 1024;

/// After a kill, another process takes a row over this much later.
constexpr Duration claimTime = seconds(45);

// After a failure, all calls pause, and the row that failed waits for longer.
constexpr Duration firstPause = std::chrono::milliseconds(250);
constexpr Duration longestPause = seconds(15);
constexpr Duration longestRetryAfter = seconds(300);
constexpr Duration firstRetry = seconds(1);
constexpr Duration longestRetry = seconds(300);

// A sync has somebody waiting for it.
constexpr int attemptsInSync = 5;
constexpr int failuresInRowOfSync = 32;

constexpr std::int64_t rowsInBatch = 500;

} // namespace tenantctl::stripe::bounds
