#pragma once

#include "core/base/progress.hpp"

#include <chrono>
#include <cstdio>
#include <mutex>
#include <set>
#include <string>
#include <string_view>

namespace tenantctl::cli {

/// While it lives, what libraries print to C's `stderr` becomes our warnings, and so cannot break a stream of JSON or
/// steer a terminal. libpq prints Postgres's notices there, and a notice handler would come too late for those that
/// arrive while it connects. Our own messages go to the descriptor, and are not affected.
class LibraryOutput {
public:
    /// `warn` may be called on any thread, one call at a time.
    explicit LibraryOutput(Warn warn);
    LibraryOutput(const LibraryOutput&) = delete;
    LibraryOutput& operator=(const LibraryOutput&) = delete;
    ~LibraryOutput();

private:
    void pass(std::string_view text);

    std::mutex mutex_;
    Warn warn_;
    std::set<std::string> recent_;
    std::chrono::steady_clock::time_point recentSince_;
    std::FILE* previous_;
    std::FILE* ours_;
};

} // namespace tenantctl::cli
