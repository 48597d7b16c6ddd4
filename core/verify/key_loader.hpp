#pragma once

#include "core/cache/lease.hpp"
#include "core/keys/hasher.hpp"
#include "core/registry.hpp"
#include "core/runtime/fair_queue.hpp"
#include "core/runtime/task.hpp"
#include "core/verify/bounds.hpp"
#include "core/verify/cache.hpp"

#include <atomic>
#include <deque>
#include <unordered_map>

namespace tenantctl {

/// A key under a prefix that a request's key could have, as the store had it after the request began.
struct Candidate {
    KeyMatch match;
    std::string hash;
};

/// Fills the cache in rounds, each of which reads the keys that requests are waiting for in one snapshot.
class KeyLoader {
public:
    /// Called on the loader's thread, with null if the store could not be read.
    using Done = std::function<void(const std::vector<Candidate>*)>;

    KeyLoader(const Registry& registry, const Runtime& runtime, const KeyHasher& hasher, VerifyCache& cache,
              Lease& lease);

    /// Waits for a round that starts after this call. An empty key only waits. Turns rotate among those who
    /// ask, of whom operators are the nil id.
    void load(TenantId asking, std::string plaintext, Done done);

private:
    struct Waiting {
        std::string plaintext;
        Done done;
    };

    /// For each of a batch, in its order.
    using Candidates = std::vector<std::vector<Candidate>>;

    std::vector<Waiting> take(std::size_t most);
    std::size_t backlog();
    Turn runRound();
    void turnAway();
    Candidates lookUp(const std::vector<Waiting>& batch);
    std::unordered_map<TenantId, SharedStanding> standingsOf(Transaction& rows, const std::vector<StoredKey>& keys);
    [[nodiscard]] CachedKey toCached(const StoredKey& stored, KeyFacts facts) const;

    const Registry& registry_;
    const KeyHasher& hasher_;
    VerifyCache& cache_;
    Lease& lease_;

    std::mutex mutex_;
    FairQueue<Waiting> waiting_{bounds::waitingLookups};
    std::atomic<bool> turnsAway_ = false;
    Task rounds_;
};

} // namespace tenantctl
