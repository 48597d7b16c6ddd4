#pragma once

#include "core/base/time.hpp"

#include <cstddef>
#include <cstdint>

/// How much a server holds for the journal. One tenant gets at most half of a queue.
namespace tenantctl::bounds {

constexpr std::size_t callsAwaitingJournal = 20'000;
constexpr Duration waitForJournal = std::chrono::milliseconds(4500);

// A booking weighs one, and one more for each of its counters.
constexpr std::size_t weightOfBatch = 2048;
constexpr std::size_t weightOfTenantInBatch = 512;

constexpr std::size_t rememberedHolds = 20'000;

constexpr std::int64_t expiriesInRead = 1000;
constexpr std::size_t expiriesOfTenantAtOnce = 1000;

} // namespace tenantctl::bounds
