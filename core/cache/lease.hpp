#pragma once

#include "core/registry.hpp"
#include "core/runtime/task.hpp"

#include <atomic>

namespace tenantctl {

/// Says when a server may believe what it has cached.
///
/// One thread asks the store for its notices again and again, passes them on, and then renews the lease from the
/// moment at which it asked. It does nothing else, so a renewal is one small round trip whatever the load.
class Lease {
public:
    using Invalidate = std::function<void(const std::vector<Notice>&)>;

    /// For `staleFor` past its end, the lease counts if the store cannot be reached.
    Lease(const Registry& registry, const Runtime& runtime, Duration staleFor, Invalidate invalidate);

    // Ask these first and the cache second: a lease covers only what was invalidated before it was granted.
    [[nodiscard]] bool holds() const;
    [[nodiscard]] bool holdsOrIsExcused() const;

    /// For whoever else finds that the store does not answer.
    void noteStoreAway() { storeAway_ = true; }

private:
    Turn renew();
    StoreNews askStore();
    void watchDistance(Duration roundTrip);

    const Registry& registry_;
    Runtime runtime_;
    Duration staleFor_;
    Invalidate invalidate_;

    std::atomic<Duration> end_{Duration::min()};
    std::atomic<bool> storeAway_ = false;
    StoreVersion seen_;
    int slowRounds_ = 0;
    bool tooFar_ = false;

    Task renewals_;
};

} // namespace tenantctl
