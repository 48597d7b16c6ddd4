#include "core/runtime/workers.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/runtime/threads.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

namespace tenantctl {
namespace {

// Code deep in a job has no other way to its pool.
thread_local WorkerPool* poolOfThread = nullptr;
thread_local bool isAside = false;

} // namespace

WorkerPool::StepAside::StepAside() : pool_(isAside ? nullptr : poolOfThread) {
    if (pool_ != nullptr) {
        isAside = true;
        const std::scoped_lock lock(pool_->mutex_);
        ++pool_->aside_;
        pool_->addThread();
        pool_->wake_.notify_one();
    }
}

WorkerPool::StepAside::~StepAside() {
    if (pool_ != nullptr) {
        isAside = false;
        const std::scoped_lock lock(pool_->mutex_);
        --pool_->aside_;
    }
}

bool WorkerPool::isOutOfTime() {
    return poolOfThread != nullptr && poolOfThread->outOfTime_;
}

WorkerPool::WorkerPool(Runtime runtime, std::string name, const QueueBounds& bounds,
                       std::function<std::size_t()> heldBack)
    : runtime_(std::move(runtime)), name_(std::move(name)), bounds_(bounds), heldBack_(std::move(heldBack)) {
    runtime_.add(*this);
}

WorkerPool::~WorkerPool() {
    runtime_.remove(*this);
    stop();
}

void WorkerPool::stop() {
    {
        const std::scoped_lock lock(mutex_);
        stopping_ = true;
    }
    wake_.notify_all();
    threads_.clear();
}

bool WorkerPool::submit(Job job) {
    {
        const std::scoped_lock lock(mutex_);
        if (stopping_ || queue_.size() >= bounds_.waiting) {
            return false;
        }
        queue_.push_back({std::move(job), std::chrono::steady_clock::now() + bounds_.patience});
        try {
            addThread();
        } catch (const std::system_error&) {
            queue_.pop_back();
            throw;
        }
    }
    wake_.notify_one();
    return true;
}

std::size_t WorkerPool::waiting() const {
    const std::scoped_lock lock(mutex_);
    return queue_.size();
}

WorkStatus WorkerPool::status() const {
    return {.name = name_, .backlog = waiting() + (heldBack_ ? heldBack_() : 0), .failures = failures_};
}

void WorkerPool::enter(Phase phase) {
    if (phase == lastPhase()) {
        const std::scoped_lock lock(mutex_);
        stopping_ = true;
        outOfTime_ = true;
        wake_.notify_all();
    }
}

bool WorkerPool::hasEnded() const {
    const std::scoped_lock lock(mutex_);
    return stopping_ && queue_.empty() && running_ == 0;
}

std::string WorkerPool::loss() const {
    const std::scoped_lock lock(mutex_);
    return plural(static_cast<std::int64_t>(running_), "job") + " cut short, each with all of its change or none";
}

std::size_t WorkerPool::mostRunning() const {
    return bounds_.threads + std::min(aside_, bounds_.standIns);
}

/// If one is needed and allowed. Called with the lock held. It throws only if the pool would have none at all.
void WorkerPool::addThread() {
    try {
        if (!stopping_ && threads_.size() < std::min(running_ + queue_.size(), mostRunning())) {
            threads_.push_back(startThread(name_, [this] { work(); }));
        }
    } catch (const std::system_error&) {
        if (threads_.empty()) {
            throw;
        }
    }
}

void WorkerPool::work() {
    poolOfThread = this;
    std::unique_lock lock(mutex_);
    for (;;) {
        wake_.wait(lock, [&] { return stopping_ || (!queue_.empty() && running_ < mostRunning()); });
        if (queue_.empty()) {
            return;
        }
        Queued next = std::move(queue_.front());
        queue_.pop_front();
        const bool late = outOfTime_ || std::chrono::steady_clock::now() > next.deadline;
        ++running_;
        lock.unlock();
        run(std::exchange(next.job, nullptr), late); // What it holds is let go outside the lock.
        lock.lock();
        --running_;
    }
}

void WorkerPool::run(const Job& job, bool late) {
    try {
        job(late);
        failing_ = false;
    } catch (const std::exception&) {
        ++failures_;
        if (!failing_.exchange(true)) {
            runtime_.warn(name_ + " fails: " + currentError().what());
        }
    }
}

} // namespace tenantctl
