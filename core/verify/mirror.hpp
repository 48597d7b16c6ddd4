#pragma once

#include "core/base/progress.hpp"
#include "core/base/workers.hpp"
#include "core/keys/hasher.hpp"
#include "core/registry.hpp"
#include "core/verify/cache.hpp"

#include <atomic>
#include <unordered_map>

namespace tenantctl {

/// A key under the prefix that a request asked about, as the store had it after the request began.
struct Candidate {
    KeyMatch match;
    std::string hash;
};

/// Keeps the cache true, and says when it may be believed.
///
/// One thread works in rounds. A round reads, in one snapshot, the registry's events since the last round and the
/// keys that requests are waiting for. It drops what the events touch, stores the keys, and renews the lease from
/// the moment it began. Since that one thread both fills and invalidates, a fill cannot overtake an invalidation.
class Mirror {
public:
    /// Called on the mirror's thread, with null if the store could not be read.
    using Done = std::function<void(const std::vector<Candidate>*)>;

    /// For `staleFor` after the store was last read, the cache is believed if the store cannot be.
    Mirror(const Registry& registry, const KeyHasher& hasher, VerifyCache& cache, Duration staleFor, Warn warn);

    /// Ask this first and the cache second: a lease covers only what was invalidated before it was granted.
    [[nodiscard]] bool trusted() const;

    /// Waits for a round that starts after this call. An empty prefix only waits.
    void load(std::string prefix, Done done);

private:
    struct Waiting {
        std::string prefix;
        Done done;
    };

    using Candidates = std::unordered_map<std::string, std::vector<Candidate>>;

    std::vector<Waiting> take(std::size_t most);
    void runRound();
    void reportFailure(const Error& error, Duration started);
    void catchUp(Transaction& rows);
    bool applyEvents(Transaction& rows, const ChainHead& head);
    Candidates fill(Transaction& rows, const std::vector<Waiting>& batch);
    [[nodiscard]] CachedKey toCached(const StoredKey& stored) const;

    const Registry& registry_;
    const KeyHasher& hasher_;
    VerifyCache& cache_;
    Duration staleFor_;
    Warn warn_;

    std::optional<StoreVersion> seen_;
    std::atomic<Duration> trustedUntil_{Duration::min()};
    Duration leaseEnd_ = Duration::min();
    bool failing_ = false;

    std::mutex mutex_;
    std::deque<Waiting> waiting_;
    bool storeHangs_ = false;

    Repeater rounds_;
};

} // namespace tenantctl
