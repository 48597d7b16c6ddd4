#pragma once

#include "core/base/time.hpp"

#include <algorithm>
#include <cstddef>

/// Bookkeeping reaches the database in small writes with pauses between them. One large write would keep a core for
/// many milliseconds, and where a server shares that core, those are the tail of its verifies.
namespace tenantctl::writePace {

constexpr Duration pause = std::chrono::milliseconds(15);

constexpr std::size_t mostRowsInWrite = 5000;

/// A backlog goes in larger writes, so that it does not wait long.
constexpr std::size_t rowsInWrite(std::size_t waiting) {
    return std::clamp<std::size_t>(waiting / 16, 64, mostRowsInWrite);
}

} // namespace tenantctl::writePace
