#pragma once

#include "core/runtime/queue_bounds.hpp"
#include "core/runtime/runtime.hpp"

#include <cstddef>

/// How far the server's lanes and queues may grow. docs/api.md says what a client sees at each.
namespace tenantctl::bounds {

using std::chrono::seconds;

// The lanes of the API. Threads start when they are needed, and most of them only wait.
constexpr QueueBounds reads{.threads = 16, .waiting = 1024, .patience = seconds(3)};
constexpr QueueBounds largePages{.threads = 2, .waiting = 256, .patience = seconds(10)};
constexpr QueueBounds reports{.threads = 2, .waiting = 8, .patience = seconds(10)};
constexpr QueueBounds writes{.threads = 128, .waiting = 1024, .patience = seconds(3)};
constexpr QueueBounds mints{.threads = 128, .waiting = 1024, .patience = seconds(3)};
constexpr QueueBounds endings{.threads = 256, .waiting = 100'000, .patience = seconds(300)};
constexpr QueueBounds rotations{.threads = 128, .waiting = 100'000, .patience = seconds(300)};
constexpr QueueBounds outbound{.threads = 4, .waiting = 16, .patience = seconds(10)};

// Answers that wait out the lease. A connection has at most one.
constexpr QueueBounds leaseWaits{.threads = 1, .waiting = SIZE_MAX};
constexpr std::size_t waitingProbes = 10'000;

// How much of a lane the bound callers of one tenant can take.
constexpr QueueBounds tenantShare{.threads = 4, .waiting = 256, .patience = seconds(3)};
constexpr QueueBounds tenantShareOfSlowWork{.threads = 1, .waiting = 32, .patience = seconds(10)};
constexpr QueueBounds tenantShareOfEndings{.threads = 2, .waiting = 1024, .patience = seconds(300)};

// A stop. Requests that outlast the drain go on beside the flush. The process has a moment more, for its log.
constexpr StopSchedule stopSchedule{seconds(0), seconds(15), seconds(20), seconds(24)};
constexpr Duration longestStop = stopSchedule.back() + std::chrono::milliseconds(500);

// Audit streams.
constexpr std::size_t openStreams = 256;
constexpr std::size_t openStreamsOfCustomers = 192;
constexpr std::size_t openStreamsOfTenant = 8;

} // namespace tenantctl::bounds
