#pragma once

#include "core/base/progress.hpp"
#include "core/cache/cached_reads.hpp"
#include "core/cache/lease.hpp"
#include "core/keys/hasher.hpp"
#include "core/registry.hpp"
#include "core/runtime/workers.hpp"
#include "core/verify/cache.hpp"

#include <atomic>
#include <unordered_map>

namespace tenantctl {

/// A key under a prefix that a request's key could have, as the store had it after the request began.
struct Candidate {
    KeyMatch match;
    std::string hash;
};

/// Keeps the cache true: its lease invalidates, and a thread of its own fills. That thread works in rounds, each of
/// which reads the keys that requests are waiting for in one snapshot.
class KeyLoader {
public:
    /// Called on the loader's thread, with null if the store could not be read.
    using Done = std::function<void(const std::vector<Candidate>*)>;

    /// For `staleFor` after the store was last read, the cache is believed if the store cannot be.
    KeyLoader(const Registry& registry, const KeyHasher& hasher, VerifyCache& cache, Duration staleFor, Warn warn);

    /// Ask this first and the cache second.
    [[nodiscard]] bool trusted() const { return lease_.holdsOrIsExcused(); }

    /// Waits for a round that starts after this call. An empty key only waits.
    void load(std::string plaintext, Done done);

    [[nodiscard]] const CachedReads& cachedReads(CachedReads::Purpose purpose) const {
        return purpose == CachedReads::Purpose::answers ? answers_ : credentials_;
    }

private:
    struct Waiting {
        std::string plaintext;
        Done done;
    };

    /// For each of a batch, in its order.
    using Candidates = std::vector<std::vector<Candidate>>;

    std::vector<Waiting> take(std::size_t most);
    void invalidate(const std::vector<Notice>& notices);
    void runRound();
    void reportFailure(const Error& error, Duration started);
    Candidates lookUp(const std::vector<Waiting>& batch);
    std::unordered_map<TenantId, SharedStanding> standingsOf(Transaction& rows, const std::vector<StoredKey>& keys);
    [[nodiscard]] CachedKey toCached(const StoredKey& stored, KeyFacts facts) const;

    const Registry& registry_;
    const KeyHasher& hasher_;
    VerifyCache& cache_;
    Warn warn_;
    bool failing_ = false;

    std::mutex mutex_;
    std::deque<Waiting> waiting_;
    std::atomic<bool> storeHangs_ = false;

    ReadCache readCache_;
    Lease lease_;
    CachedReads answers_{registry_.store(), readCache_, lease_, CachedReads::Purpose::answers};
    CachedReads credentials_{registry_.store(), readCache_, lease_, CachedReads::Purpose::credentials};
    Repeater rounds_;
};

} // namespace tenantctl
