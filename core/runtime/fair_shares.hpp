#pragma once

#include "core/base/ids.hpp"
#include "core/runtime/queue_bounds.hpp"
#include "core/runtime/workers.hpp"

#include <chrono>
#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <utility>

namespace tenantctl {

/// Lets each tenant have only a few jobs in a pool at a time. The rest wait here, where they hold up nobody else.
/// The pools must stop before this is destroyed.
class FairShares {
public:
    /// False when the tenant's own queue is full.
    [[nodiscard]] bool submit(WorkerPool& pool, TenantId tenant, const QueueBounds& share, WorkerPool::Job job);

    /// How many jobs wait here.
    [[nodiscard]] std::size_t waiting() const;

private:
    using Owner = std::pair<WorkerPool*, TenantId>;

    struct Held {
        WorkerPool::Job job;
        std::chrono::steady_clock::time_point deadline;
    };

    struct Share {
        std::size_t inPool = 0;
        std::deque<Held> held;
    };

    /// Uses one of the owner's places in the pool for this job, and then for those that are held.
    void occupy(const Owner& owner, std::optional<Held> next);

    /// With none held, it gives the place up.
    std::optional<Held> takeHeld(const Owner& owner);

    mutable std::mutex mutex_;
    std::map<Owner, Share> shares_;
};

} // namespace tenantctl
