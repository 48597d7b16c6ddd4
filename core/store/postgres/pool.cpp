#include "core/store/postgres/pool.hpp"

namespace tenantctl::postgres {

Pool::Loan Pool::borrow() {
    constexpr auto patience = std::chrono::seconds(4);
    std::unique_lock lock(mutex_);
    ++waiting_;
    const bool available = freed_.wait_for(lock, patience, [&] { return busy_ < size_; });
    --waiting_;
    if (!available) {
        throw Error(ErrorCode::unavailable, "every database connection is busy", "Try again.");
    }
    ++busy_;
    std::unique_ptr<Connection> connection;
    if (!idle_.empty()) {
        connection = std::move(idle_.back());
        idle_.pop_back();
    }
    lock.unlock();

    try {
        if (!connection) {
            connection = std::make_unique<Connection>(connectionString_);
        }
    } catch (...) {
        giveBack(nullptr);
        throw;
    }
    return {connection.release(), [this](Connection* lent) { giveBack(std::unique_ptr<Connection>(lent)); }};
}

void Pool::giveBack(std::unique_ptr<Connection> connection) {
    if (connection && !connection->usable()) {
        connection.reset();
        ++lost_;
    }
    const std::scoped_lock lock(mutex_);
    if (connection) {
        idle_.push_back(std::move(connection));
    }
    --busy_;
    freed_.notify_one();
}

void Pool::closeIdle() {
    std::vector<std::unique_ptr<Connection>> closing;
    const std::scoped_lock lock(mutex_);
    closing.swap(idle_);
}

ConnectionCounts Pool::counts() const {
    const std::scoped_lock lock(mutex_);
    return {busy_, idle_.size(), waiting_, lost_};
}

} // namespace tenantctl::postgres
