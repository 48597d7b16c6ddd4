#pragma once

#include "core/runtime/queue_bounds.hpp"
#include "core/runtime/runtime.hpp"

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace tenantctl {

/// A bounded queue, and threads that start when there is work for them. Declare it after all that its jobs use.
class WorkerPool final : private BackgroundWork {
public:
    /// `late` is true when the job waited longer than the pool's patience, or until the end of the runtime's stop. It
    /// should then only tell its caller so.
    using Job = std::function<void(bool late)>;

    /// While one lives, the job on this thread waits for something that the other jobs need not, so its pool may start
    /// another in its place. Outside a pool it does nothing.
    class StepAside {
    public:
        StepAside();
        StepAside(const StepAside&) = delete;
        StepAside& operator=(const StepAside&) = delete;
        ~StepAside();

    private:
        WorkerPool* pool_;
    };

    /// Whether the job on this thread should give up waiting, because its runtime is at the end of a stop.
    static bool isOutOfTime();

    /// `heldBack` counts the jobs that wait for it elsewhere, for its backlog.
    WorkerPool(Runtime runtime, std::string name, const QueueBounds& bounds,
               std::function<std::size_t()> heldBack = {});
    WorkerPool(std::size_t threads, std::size_t capacity, Duration patience)
        : WorkerPool(Runtime::apart(), "worker", {.threads = threads, .waiting = capacity, .patience = patience}) {}
    WorkerPool(const WorkerPool&) = delete;
    WorkerPool& operator=(const WorkerPool&) = delete;
    ~WorkerPool() override;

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

    [[nodiscard]] WorkStatus status() const override;
    void enter(Phase phase) override;
    [[nodiscard]] Phase lastPhase() const override { return Phase::release; }
    [[nodiscard]] bool hasEnded() const override;
    [[nodiscard]] std::string loss() const override;

    [[nodiscard]] std::size_t mostRunning() const;
    void addThread();
    void work();
    void run(const Job& job, bool late);

    Runtime runtime_;
    std::string name_;
    QueueBounds bounds_;
    std::function<std::size_t()> heldBack_;
    std::atomic<std::uint64_t> failures_ = 0;
    std::atomic<bool> failing_ = false;
    std::atomic<bool> outOfTime_ = false;

    mutable std::mutex mutex_;
    std::condition_variable wake_;
    std::deque<Queued> queue_;
    bool stopping_ = false;
    std::size_t running_ = 0;
    std::size_t aside_ = 0; ///< Among those that are running.
    std::vector<std::jthread> threads_;
};

} // namespace tenantctl
