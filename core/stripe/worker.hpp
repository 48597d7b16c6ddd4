#pragma once

#include "core/runtime/task.hpp"
#include "core/stripe/follower.hpp"
#include "core/stripe/sender.hpp"

namespace tenantctl::stripe {

/// All that a server does with Stripe by itself. Its backlog is in the store, where any server can take it up.
class Worker {
public:
    Worker(const Registry& registry, const Options& options, const Runtime& runtime);
    Worker(const Worker&) = delete;
    Worker& operator=(const Worker&) = delete;
    ~Worker();

    /// After an event has been noted.
    void wake() { following_.wake(); }

    /// For a sync that somebody asks for. It pauses and stops with the server's own calls.
    [[nodiscard]] Client& client() { return reads_; }

private:
    /// Stripe's failures are stored with their rows. The log gets one of them a minute.
    void tell(const std::string& failure);

    TaskPlan followingPlan();
    TaskPlan sendingPlan();
    TaskPlan countingPlan();
    TaskPlan syncingPlan();

    const Registry& registry_;
    Runtime runtime_;
    std::atomic<Duration> quietUntil_{};
    Client reads_; ///< Stripe limits reads and meter events apart.
    Client writes_;
    Follower follower_;
    OverageSender sender_;
    Task following_;
    Task sending_;
    Task counting_;
    Task syncing_;
};

} // namespace tenantctl::stripe
