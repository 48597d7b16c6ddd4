#pragma once

#include "core/runtime/turnstile.hpp"
#include "core/runtime/workers.hpp"

#include <atomic>
#include <map>
#include <string>

namespace tenantctl::postgres {

/// Where writers wait that have met a lock, so that they do not wait on connections or threads that others need.
///
/// There is one queue for each lock. Its first writer tries again in short turns, which the queues take in rotation.
class LockQueues {
    struct Queue {
        Turnstile front{1};
        std::size_t members = 0;
        std::atomic<bool> stuck = false;
    };

public:
    class Place {
    public:
        Place(LockQueues& queues, const std::string& lock);
        Place(const Place&) = delete;
        Place& operator=(const Place&) = delete;
        ~Place();

        /// Null if the caller gives up, or if too many are waiting for locks that stay taken.
        [[nodiscard]] Turnstile::Pass awaitTurn(const Turnstile::KeepWaiting& keepWaiting);

        /// A whole turn has passed without the lock.
        void noteStuck() { queue_->second.stuck = true; }

        [[nodiscard]] const std::string& lock() const { return queue_->first; }

    private:
        WorkerPool::StepAside aside_;
        LockQueues& queues_;
        std::map<std::string, Queue>::iterator queue_;
        Turnstile::Pass front_ = Turnstile::noPass();
        bool counted_ = true;
    };

    explicit LockQueues(std::size_t turnsAtOnce) : turns_(turnsAtOnce) {}

    [[nodiscard]] bool hasQueueFor(const std::string& lock) const;

private:
    bool dismissOne();

    mutable std::mutex mutex_;
    std::map<std::string, Queue> queues_;
    std::atomic<std::size_t> waiting_ = 0;
    Turnstile turns_;
};

} // namespace tenantctl::postgres
