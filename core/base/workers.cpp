#include "core/base/workers.hpp"

#include <utility>

namespace tenantctl {

WorkerPool::WorkerPool(std::size_t threads, std::size_t capacity, Duration patience)
    : capacity_(capacity), patience_(patience) {
    for (std::size_t started = 0; started < threads; ++started) {
        threads_.emplace_back([this] { work(); });
    }
}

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
    }
    wake_.notify_one();
    return true;
}

std::size_t WorkerPool::waiting() const {
    const std::scoped_lock lock(mutex_);
    return queue_.size();
}

void WorkerPool::work() {
    for (;;) {
        std::unique_lock lock(mutex_);
        wake_.wait(lock, [&] { return stopping_ || !queue_.empty(); });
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
