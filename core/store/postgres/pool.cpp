#include "core/store/postgres/pool.hpp"

#include "core/store/postgres/bounds.hpp"

#include <algorithm>
#include <thread>

namespace tenantctl::postgres {

using namespace std::chrono_literals;

Pool::Pool(Login& login, std::size_t size, std::function<void(Pool&)> whenFull)
    : login_(login), size_(size), whenFull_(std::move(whenFull)), borrowers_(size), allowed_(size) {}

Pool::Loan Pool::borrow(const Turnstile::KeepWaiting& keepWaiting) {
    const std::shared_ptr<Turnstile> pass = borrowers_.enter(keepWaiting);
    if (!pass) {
        throw Error(ErrorCode::unavailable, "every database connection is busy", "Try again.");
    }
    return {takeOrOpen(keepWaiting).release(),
            [this, pass](Connection* lent) { giveBack(std::unique_ptr<Connection>(lent)); }};
}

std::unique_ptr<Connection> Pool::takeIdle() {
    const std::scoped_lock lock(mutex_);
    if (idle_.empty()) {
        return nullptr;
    }
    auto connection = std::move(idle_.back().connection);
    idle_.pop_back();
    ++busy_;
    return connection;
}

bool Pool::mayOpen() const {
    const std::scoped_lock lock(mutex_);
    return busy_ + idle_.size() < allowed_;
}

std::unique_ptr<Connection> Pool::takeOrOpen(const Turnstile::KeepWaiting& keepWaiting) {
    constexpr int looksBetweenTries = 20;
    for (int look = 0;; ++look) {
        if (auto connection = takeIdle()) {
            return connection;
        }
        try {
            if (look % looksBetweenTries == 0 && (mayOpen() || !keepWaiting())) {
                auto connection = login_.connect();
                const std::scoped_lock lock(mutex_);
                ++busy_;
                return connection;
            }
        } catch (const Failure& failure) {
            if (failure.kind() != Failure::Kind::full || !keepWaiting()) {
                throw;
            }
            whenFull_(*this);
        }
        std::this_thread::sleep_for(5ms);
    }
}

void Pool::giveBack(std::unique_ptr<Connection> connection) {
    const std::scoped_lock lock(mutex_);
    --busy_;
    if (!connection->usable()) {
        ++lost_;
    } else if (busy_ + idle_.size() < allowed_) {
        idle_.push_back({std::move(connection), std::chrono::steady_clock::now()});
    }
}

void Pool::closeIdle() {
    std::deque<Idle> closing;
    const std::scoped_lock lock(mutex_);
    closing.swap(idle_);
}

void Pool::trim() {
    const Moment now = std::chrono::steady_clock::now();
    std::vector<Idle> closing;
    const std::scoped_lock lock(mutex_);
    for (; !idle_.empty() && now - idle_.front().since > bounds::idleConnectionLife; idle_.pop_front()) {
        closing.push_back(std::move(idle_.front()));
    }
    if (allowed_ < size_ && now > givingWayUntil_) {
        borrowers_.resize(allowed_ = size_);
    }
}

void Pool::giveWay() {
    std::vector<Idle> closing;
    const std::scoped_lock lock(mutex_);
    allowed_ = std::max<std::size_t>(busy_ + idle_.size(), 2) - 1;
    borrowers_.resize(allowed_);
    givingWayUntil_ = std::chrono::steady_clock::now() + 30s;
    for (; !idle_.empty() && busy_ + idle_.size() > allowed_; idle_.pop_front()) {
        closing.push_back(std::move(idle_.front()));
    }
}

ConnectionCounts Pool::counts() const {
    const std::scoped_lock lock(mutex_);
    return {busy_, idle_.size(), borrowers_.waiting(), lost_};
}

} // namespace tenantctl::postgres
