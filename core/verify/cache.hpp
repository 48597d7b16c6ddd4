#pragma once

#include "core/verify/verdict.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <atomic>
#include <map>
#include <mutex>
#include <random>

namespace tenantctl {

struct CachedKey {
    KeyFacts facts;
    Fingerprint fingerprint; ///< Its binding is always set; its digest only once `fingerprinted`.
    bool fingerprinted = false;
    bool weakHash = false;
    Instant useNotedAt;
};

struct KeyMatch {
    CachedKey key;
    SharedStanding standing;
};

/// What a server remembers of keys, tenants and tokens. It does not know when it may be believed: `Mirror` does.
class VerifyCache {
public:
    struct Lookup {
        bool settled = false; ///< False when the store or argon2 must be asked.
        std::optional<KeyMatch> match;
    };

    explicit VerifyCache(std::size_t capacity) : capacity_(capacity) {}

    [[nodiscard]] Lookup find(std::string_view prefix, Bytes digest) const;
    [[nodiscard]] SharedStanding standing(TenantId id) const;
    [[nodiscard]] std::shared_ptr<const Caller> tokenHolder(const Digest& hash) const;
    [[nodiscard]] std::size_t size() const { return size_.load(std::memory_order_relaxed); }

    /// Takes all the keys of a prefix, and adds to them what earlier verifies have learnt.
    void put(std::string_view prefix, std::vector<CachedKey>& keys);
    void put(SharedStanding standing);
    void putTokens(const std::vector<OperatorToken>& tokens);

    /// Keys are only marked stale, not dropped: without a verify secret their fingerprints exist nowhere else.
    void invalidate(std::string_view prefix);
    void invalidate(TenantId id);
    void invalidateAll();

    /// Runs `edit` on the cached key, stale or not, if there is one.
    void edit(std::string_view prefix, KeyId id, const std::function<void(CachedKey&)>& edit);

private:
    struct Entry {
        std::vector<CachedKey> keys;
        std::uint64_t generation = 0;
    };

    void admit(std::uint64_t prefix);
    void shareRights(KeyFacts& key);

    std::size_t capacity_;
    mutable std::mutex mutex_;
    std::uint64_t generation_ = 1;
    boost::unordered_flat_map<std::uint64_t, Entry> prefixes_;
    std::vector<std::uint64_t> admitted_; ///< The keys of `prefixes_`, to pick from at random.
    std::atomic<std::size_t> size_ = 0;
    boost::unordered_flat_map<TenantId, SharedStanding, std::hash<TenantId>> tenants_;
    std::map<KeyRights, std::shared_ptr<const KeyRights>> commonRights_;
    std::map<Digest, std::shared_ptr<const Caller>> tokens_;
    std::minstd_rand random_{std::random_device{}()};
};

} // namespace tenantctl
