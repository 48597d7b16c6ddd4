#include "core/store/postgres/lock_queues.hpp"

#include "core/store/postgres/bounds.hpp"

namespace tenantctl::postgres {

LockQueues::Place::Place(LockQueues& queues, const std::string& lock) : queues_(queues) {
    const std::scoped_lock guard(queues_.mutex_);
    queue_ = queues_.queues_.try_emplace(lock).first;
    ++queue_->second.members;
    ++queues_.waiting_;
}

LockQueues::Place::~Place() {
    if (front_) {
        queue_->second.stuck = false;
        front_.reset();
    }
    queues_.waiting_ -= counted_ ? 1 : 0;
    const std::scoped_lock guard(queues_.mutex_);
    if (--queue_->second.members == 0) {
        queues_.queues_.erase(queue_);
    }
}

Turnstile::Pass LockQueues::Place::awaitTurn(const Turnstile::KeepWaiting& keepWaiting) {
    const auto mayStay = [&] {
        counted_ = !(queue_->second.stuck && queues_.dismissOne());
        return counted_ && keepWaiting();
    };
    if (!front_) {
        front_ = queue_->second.front.enter(mayStay);
    }
    return front_ ? queues_.turns_.enter(mayStay) : Turnstile::noPass();
}

/// Counts the writer out at once, so that no more leave than are too many.
bool LockQueues::dismissOne() {
    std::size_t waiting = waiting_;
    return waiting > bounds::writersWaitingOnLocks && waiting_.compare_exchange_strong(waiting, waiting - 1);
}

bool LockQueues::hasQueueFor(const std::string& lock) const {
    const std::scoped_lock guard(mutex_);
    return queues_.contains(lock);
}

} // namespace tenantctl::postgres
