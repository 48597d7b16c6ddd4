#pragma once

#include "core/runtime/queue_bounds.hpp"

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace tenantctl {

/// A bounded queue, and threads that start when there is work for them.
class WorkerPool {
public:
    /// `late` is true when the job waited longer than the pool's patience, and should only tell its caller so.
    using Job = std::function<void(bool late)>;

    WorkerPool(std::size_t threads, std::size_t capacity, Duration patience);
    explicit WorkerPool(const QueueBounds& bounds) : WorkerPool(bounds.threads, bounds.waiting, bounds.patience) {}
    ~WorkerPool();

    /// Finishes the queued jobs, and takes no more.
    void stop();

    /// False when the queue is full.
    [[nodiscard]] bool submit(Job job);
    [[nodiscard]] std::size_t waiting() const;

private:
    struct Queued {
        Job job;
        std::chrono::steady_clock::time_point deadline;
    };

    void startThread();
    void work();

    std::size_t mostThreads_;
    std::size_t capacity_;
    Duration patience_;
    mutable std::mutex mutex_;
    std::condition_variable wake_;
    std::deque<Queued> queue_;
    bool stopping_ = false;
    std::size_t idle_ = 0;
    std::vector<std::jthread> threads_;
};

/// Runs a task on its own thread, again and again, with a pause in between.
class Repeater {
public:
    Repeater(Duration pause, std::function<void()> task);
    ~Repeater();

    /// Cuts the current or next pause short.
    void wake();

private:
    std::mutex mutex_;
    std::condition_variable wake_;
    bool woken_ = false;
    bool stopping_ = false;
    std::jthread thread_;
};

} // namespace tenantctl
