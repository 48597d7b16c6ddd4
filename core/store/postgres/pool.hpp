#pragma once

#include "core/store/postgres/connection.hpp"
#include "core/store/store.hpp"

#include <atomic>
#include <condition_variable>
#include <mutex>

namespace tenantctl::postgres {

/// At most `size` connections, opened when they are needed.
class Pool {
public:
    using Loan = std::unique_ptr<Connection, std::function<void(Connection*)>>;

    Pool(std::string connectionString, std::size_t size)
        : connectionString_(std::move(connectionString)), size_(size) {}

    /// Throws `unavailable` if none comes free soon.
    Loan borrow();

    /// What broke one connection has most likely broken the others.
    void closeIdle();

    [[nodiscard]] ConnectionCounts counts() const;

private:
    void giveBack(std::unique_ptr<Connection> connection);

    std::string connectionString_;
    std::size_t size_;
    mutable std::mutex mutex_;
    std::condition_variable freed_;
    std::vector<std::unique_ptr<Connection>> idle_;
    std::size_t busy_ = 0;
    std::size_t waiting_ = 0;
    std::atomic<std::uint64_t> lost_ = 0;
};

} // namespace tenantctl::postgres
