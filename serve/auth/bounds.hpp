#pragma once

#include "core/runtime/queue_bounds.hpp"

/// How many credentials may wait to be checked.
namespace tenantctl::bounds {

constexpr QueueBounds signatureChecks{.threads = 1, .waiting = 1024, .patience = std::chrono::seconds(3)};
constexpr QueueBounds boundaryLookUps{.threads = 4, .waiting = 4096, .patience = std::chrono::seconds(3)};

} // namespace tenantctl::bounds
