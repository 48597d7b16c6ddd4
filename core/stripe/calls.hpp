#pragma once

#include "core/runtime/threads.hpp"
#include "core/runtime/workers.hpp"
#include "core/stripe/client.hpp"

#include <utility>

namespace tenantctl::stripe {

/// Calls to Stripe that run beside each other. One thread starts them and collects them as they end, so a slow one
/// holds up no other, and none holds a connection to the database.
template <class Item> class Calls {
public:
    struct Done {
        Item item;
        std::optional<Failure> failure;
    };

    /// `onEnd` is called on the thread of a call that has ended.
    Calls(Runtime runtime, std::string name, std::size_t threads, std::function<void()> onEnd = {})
        : most_(threads * bounds::claimedForEachThread), onEnd_(std::move(onEnd)),
          pool_(std::move(runtime), std::move(name),
                {.threads = threads, .waiting = most_, .patience = std::chrono::hours(1)}) {}
    Calls(const Calls&) = delete;
    Calls& operator=(const Calls&) = delete;
    ~Calls() { isAbandoned_ = true; }

    /// How many more may start.
    [[nodiscard]] std::int64_t room() const { return static_cast<std::int64_t>(most_ - uncollected_); }
    [[nodiscard]] std::size_t size() const { return uncollected_; }

    void start(Item item, std::function<void(Item&)> call) {
        const auto job = [this, item = std::move(item), call = std::move(call)](bool late) {
            Done done{item};
            try {
                if (late || isAbandoned_) {
                    throw Failure(Fault::notSent, "the process is stopping");
                }
                call(done.item);
            } catch (const Failure& failure) {
                done.failure = failure;
            } catch (const std::exception&) {
                done.failure = Failure(Fault::unknown, currentError().what());
            }
            const std::scoped_lock lock(mutex_);
            done_.push_back(std::move(done));
            if (onEnd_) {
                onEnd_();
            }
        };
        if (!pool_.submit(job)) {
            job(true);
        }
        ++uncollected_;
    }

    std::vector<Done> collect() {
        const std::scoped_lock lock(mutex_);
        uncollected_ -= done_.size();
        return std::exchange(done_, {});
    }

    /// Returns once all that were started have ended.
    void awaitAll() {
        for (;; waitForOthers(std::chrono::milliseconds(10))) {
            if (const std::scoped_lock lock(mutex_); done_.size() == uncollected_) {
                return;
            }
        }
    }

private:
    const std::size_t most_;
    std::function<void()> onEnd_;
    std::atomic<std::size_t> uncollected_ = 0;
    std::atomic<bool> isAbandoned_ = false;
    std::mutex mutex_;
    std::vector<Done> done_;
    WorkerPool pool_;
};

} // namespace tenantctl::stripe
