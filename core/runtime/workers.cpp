#include "core/runtime/workers.hpp"

#include <system_error>
#include <utility>

namespace tenantctl {

WorkerPool::WorkerPool(std::size_t threads, std::size_t capacity, Duration patience)
    : mostThreads_(threads), capacity_(capacity), patience_(patience) {}

WorkerPool::~WorkerPool() {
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
        if (stopping_ || queue_.size() >= capacity_) {
            return false;
        }
        queue_.push_back({std::move(job), std::chrono::steady_clock::now() + patience_});
        if (queue_.size() > idle_ && threads_.size() < mostThreads_) {
            startThread();
        }
    }
    wake_.notify_one();
    return true;
}

std::size_t WorkerPool::waiting() const {
    const std::scoped_lock lock(mutex_);
    return queue_.size();
}

void WorkerPool::startThread() {
    try {
        threads_.emplace_back([this] { work(); });
    } catch (const std::system_error&) {
        if (threads_.empty()) { // Otherwise the job just waits for one that there is.
            queue_.pop_back();
            throw;
        }
    }
}

void WorkerPool::work() {
    for (;;) {
        std::unique_lock lock(mutex_);
        ++idle_;
        wake_.wait(lock, [&] { return stopping_ || !queue_.empty(); });
        --idle_;
        if (queue_.empty()) {
            return;
        }
        const Queued next = std::move(queue_.front());
        queue_.pop_front();
        lock.unlock();
        next.job(std::chrono::steady_clock::now() > next.deadline);
    }
}

Repeater::Repeater(Duration pause, std::function<void()> task)
    : thread_([this, pause, task = std::move(task)] {
          for (;;) {
              std::unique_lock lock(mutex_);
              wake_.wait_for(lock, pause, [&] { return stopping_ || woken_; });
              if (stopping_) {
                  return;
              }
              woken_ = false;
              lock.unlock();
              task();
          }
      }) {}

Repeater::~Repeater() {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
    wake_.notify_one();
}

void Repeater::wake() {
    std::unique_lock lock(mutex_);
    if (!std::exchange(woken_, true)) {
        lock.unlock();
        wake_.notify_one();
    }
}

} // namespace tenantctl
