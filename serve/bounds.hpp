#pragma once

#include "core/runtime/queue_bounds.hpp"
#include "core/runtime/runtime.hpp"

#include <algorithm>
#include <cstddef>

/// How far the server's lanes and queues may grow. docs/api.md says what a client sees at each.
namespace tenantctl::bounds {

using std::chrono::seconds;

/// A lane has two threads for each thing that its work can use at once, such as a connection: one that has it, and one
/// that reads the next request or writes the last answer. A writer that waits for a locked tenant has a stand-in.
/// Those outnumber the writers that the store lets wait, because it takes a while to find out whose locks stay taken.
constexpr QueueBounds lane(std::size_t atOnce, std::size_t waiting, Duration patience) {
    return {.threads = 2 * atOnce, .waiting = waiting, .patience = patience, .standIns = 256};
}

// The lanes of the API. Their threads start when they are needed.
constexpr QueueBounds reads(std::size_t atOnce) {
    return lane(atOnce, 1024, seconds(3));
}

constexpr QueueBounds writes(std::size_t atOnce) {
    return lane(atOnce, 1024, seconds(8));
}

constexpr QueueBounds keyIssues(std::size_t atOnce) {
    return lane(atOnce, 1024, seconds(15));
}

constexpr QueueBounds endings(std::size_t atOnce) {
    return lane(atOnce, 100'000, seconds(300));
}

constexpr QueueBounds largePages{.threads = 2, .waiting = 256, .patience = seconds(10)};
constexpr QueueBounds reports{.threads = 2, .waiting = 8, .patience = seconds(10)};
constexpr QueueBounds longLists{.threads = 2, .waiting = 10'000, .patience = seconds(30)};
constexpr QueueBounds entryBatches{.threads = 3, .waiting = 1024, .patience = seconds(8)};
constexpr QueueBounds tenantShareOfEntryBatches{.threads = 1, .waiting = 256, .patience = seconds(8)};
constexpr QueueBounds outbound{.threads = 4, .waiting = 16, .patience = seconds(10)};
constexpr QueueBounds stripeEvents{.threads = 3, .waiting = 1024, .patience = seconds(8)};
constexpr QueueBounds stripeSyncs{.threads = 2, .waiting = 64, .patience = seconds(30)};

// Answers that wait out the lease. A connection has at most one.
constexpr QueueBounds leaseWaits{.threads = 1, .waiting = SIZE_MAX};
constexpr std::size_t waitingProbes = 10'000;

// How much of a lane the bound callers of one tenant can take. Half of its connections always stay for the others.
constexpr QueueBounds tenantShare(std::size_t atOnce) {
    return {.threads = std::clamp<std::size_t>(atOnce / 2, 1, 4), .waiting = 256, .patience = seconds(3)};
}

constexpr std::size_t customersBodyOnNetworkThread = 16UL * 1024;
constexpr QueueBounds tenantShareOfSlowWork{.threads = 1, .waiting = 32, .patience = seconds(10)};
constexpr QueueBounds tenantShareOfLongLists{.threads = 1, .waiting = 256, .patience = seconds(30)};
constexpr QueueBounds tenantShareOfEndings{.threads = 2, .waiting = 1024, .patience = seconds(300)};

constexpr QueueBounds operatorsIssuesForTenant(std::size_t hashes) {
    return {.threads = hashes + 1, .waiting = 1024, .patience = seconds(15)};
}

// A stop. Requests that outlast the drain go on beside the flush. The process has a moment more, for its log.
constexpr StopSchedule stopSchedule{seconds(0), seconds(15), seconds(20), seconds(24)};
constexpr Duration longestStop = stopSchedule.back() + std::chrono::milliseconds(500);

// Audit streams.
constexpr std::size_t openStreams = 256;
constexpr std::size_t openStreamsOfCustomers = 192;
constexpr std::size_t openStreamsOfTenant = 8;
constexpr std::size_t streamStretchBytes = 256UL * 1024;
constexpr QueueBounds streamCatchUps{.threads = 3, .waiting = openStreams, .patience = seconds(10)};
constexpr QueueBounds tenantShareOfCatchUps{.threads = 1, .waiting = openStreams, .patience = seconds(10)};
constexpr QueueBounds operatorsShareOfCatchUps{.threads = 2, .waiting = openStreams, .patience = seconds(10)};

} // namespace tenantctl::bounds
