#pragma once

#include "core/runtime/turnstile.hpp"
#include "core/store/postgres/login.hpp"
#include "core/store/store.hpp"

#include <atomic>
#include <deque>

namespace tenantctl::postgres {

/// At most `size` connections, opened when they are needed and lent in the order of asking.
class Pool {
public:
    using Loan = std::unique_ptr<Connection, std::function<void(Connection*)>>;

    /// `whenFull` is called each time that the database has no connection to spare.
    Pool(Login& login, std::size_t size, std::function<void(Pool&)> whenFull);

    /// Throws `unavailable` if the caller stops waiting.
    Loan borrow(const Turnstile::KeepWaiting& keepWaiting);

    /// What broke one connection has most likely broken the others.
    void closeIdle();

    /// Closes the connections that have not been needed for a while.
    void trim();

    /// Makes do for a while with one connection fewer than it has, which leaves room for more urgent work.
    void giveWay();

    [[nodiscard]] ConnectionCounts counts() const;

private:
    using Moment = std::chrono::steady_clock::time_point;

    struct Idle {
        std::unique_ptr<Connection> connection;
        Moment since;
    };

    std::unique_ptr<Connection> takeIdle();
    std::unique_ptr<Connection> takeOrOpen(const Turnstile::KeepWaiting& keepWaiting);
    [[nodiscard]] bool mayOpen() const;
    void giveBack(std::unique_ptr<Connection> connection);

    Login& login_;
    std::size_t size_;
    std::function<void(Pool&)> whenFull_;
    Turnstile borrowers_;

    mutable std::mutex mutex_;
    std::deque<Idle> idle_; ///< The longest unused come first.
    std::size_t busy_ = 0;
    std::size_t allowed_;
    Moment givingWayUntil_;
    std::atomic<std::uint64_t> lost_ = 0;
};

} // namespace tenantctl::postgres
