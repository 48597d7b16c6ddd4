#pragma once

#include "core/model/foreign_key.hpp"
#include "core/model/notice.hpp"
#include "core/verify/check.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <atomic>
#include <map>
#include <mutex>
#include <random>
#include <set>

namespace tenantctl {

struct CachedKey {
    KeyFacts facts;
    Fingerprint fingerprint; ///< Its binding is always set; its digest only once `fingerprinted`.
    bool fingerprinted = false;
    bool weakHash = false;
    Instant useNotedAt;
};

struct CachedToken {
    explicit CachedToken(const OperatorToken& token) : id(token.id), holder(token.holder()) {}

    TokenId id;
    Caller holder;
    mutable std::atomic<Instant> useNotedAt{};
};

struct KeyMatch {
    CachedKey key;
    SharedStanding standing;
    std::string prefix;        ///< That it is cached under.
    ChangeCounts::Stamp stamp; ///< If it came from the cache.
};

/// What a server remembers of keys, tenants, plans and tokens. It does not know when it may be believed: `Lease` does.
class VerifyCache {
public:
    struct Lookup {
        bool settled = false; ///< False when the store or argon2 must be asked.
        std::optional<KeyMatch> match;
    };

    /// What one look-up has read.
    struct Fill {
        std::map<std::string, std::vector<CachedKey>> keys; ///< All those of each prefix.
        std::vector<SharedStanding> standings;
        std::optional<std::vector<OperatorToken>> tokens;
        std::optional<ForeignKinds> foreignKinds;
        SharedPlanBook book;

        // Of those that checks have asked for.
        std::vector<std::pair<KeyId, std::string>> prefixesOfKeys;
        std::vector<std::pair<std::string, TenantId>> slugs;
    };

    VerifyCache(std::size_t capacity, const Clock& clock) : capacity_(capacity), clock_(clock) {}

    // These resolve a standing again if the plans have changed or its time is over.
    [[nodiscard]] Lookup find(std::string_view prefix, Bytes digest);
    [[nodiscard]] std::optional<CheckSubject> find(const SubjectName& name);
    [[nodiscard]] SharedStanding standing(TenantId id);

    /// Null while it is not current.
    [[nodiscard]] SharedPlanBook book() const;
    [[nodiscard]] std::shared_ptr<const CachedToken> token(const Digest& hash) const;
    [[nodiscard]] std::size_t size() const { return size_.load(std::memory_order_relaxed); }

    [[nodiscard]] const ChangeCounts& changes() const { return changes_; }
    [[nodiscard]] bool hasCurrentTokens() const { return hasCurrentTokens_; }
    [[nodiscard]] bool hasCurrentBook() const { return hasCurrentBook_; }

    /// Ask in this order. Before the store was first read, there may be any kind.
    [[nodiscard]] bool hasCurrentForeignKinds() const { return hasCurrentForeignKinds_; }
    [[nodiscard]] ForeignKinds foreignKinds() const { return foreignKinds_; }

    /// Comes before the look-up asks the store. What is invalidated from then on may be in its answer all the same, so
    /// `finishFill` invalidates it again. One look-up runs at a time.
    void beginFill();

    /// Also adds to the keys what earlier verifies have learnt.
    void finishFill(Fill& fill);
    void abandonFill();

    /// Keys are only marked stale, not dropped: without a verify secret their fingerprints exist nowhere else.
    void invalidate(const std::vector<Notice>& notices);

    /// Runs `edit` on the cached key, stale or not, if there is one.
    void edit(std::string_view prefix, KeyId id, const std::function<void(CachedKey&)>& edit);

private:
    /// Orders the fills. Zero stands before all of them.
    using FillNumber = std::uint64_t;

    struct Entry {
        std::vector<CachedKey> keys;
        FillNumber filled = 0;
    };

    /// A key counts only if it is no older than its tenant's slot, so erasing the slot invalidates them all.
    struct TenantSlot {
        SharedStanding standing;
        FillNumber since = 0;
        FillNumber resolvedBy = 0; ///< That of the book.
    };

    using TenantSlots = boost::unordered_flat_map<TenantId, TenantSlot, std::hash<TenantId>>;

    // These run under the lock.
    const SharedStanding& resolved(TenantSlot& slot);
    TenantSlot* slotOf(const CachedKey& key, const Entry& entry);
    std::optional<CheckSubject> findKey(KeyId id);
    std::optional<CheckSubject> findTenant(const std::string& slugOrId);
    void admit(std::uint64_t prefix);
    void shareRights(KeyFacts& key);
    void put(std::string_view prefix, std::vector<CachedKey>& keys);
    void putTokens(const std::vector<OperatorToken>& tokens);
    void apply(const Notice& notice, std::vector<TenantSlots>& dropped);
    void count(const Notice& notice);

    std::size_t capacity_;
    const Clock& clock_;
    mutable std::mutex mutex_;
    ChangeCounts changes_; ///< Counted under the lock, after the change itself.
    FillNumber fills_ = 0;
    std::optional<std::vector<Notice>> duringFill_;
    std::atomic<bool> hasCurrentTokens_ = false;
    std::atomic<bool> hasCurrentForeignKinds_ = false;
    std::atomic<ForeignKinds> foreignKinds_{{.byDigest = true, .byStart = true}};
    boost::unordered_flat_map<std::uint64_t, Entry> prefixes_;
    std::vector<std::uint64_t> admitted_; ///< The keys of `prefixes_`, to pick from at random.
    std::atomic<std::size_t> size_ = 0;
    TenantSlots tenants_;
    SharedPlanBook book_;
    FillNumber bookFilled_ = 0;
    std::atomic<bool> hasCurrentBook_ = false;
    std::set<std::string> stalePlans_; ///< Only their tenants wait for the next book.

    // These only say where to look, so they need no notices.
    boost::unordered_flat_map<std::string, TenantId, std::hash<std::string>> tenantsBySlug_;
    boost::unordered_flat_map<KeyId, std::uint64_t, std::hash<KeyId>> prefixesOfKeys_;

    std::map<KeyRights, std::shared_ptr<const KeyRights>> commonRights_;
    std::map<Digest, std::shared_ptr<const CachedToken>> tokens_;
    std::minstd_rand random_{std::random_device{}()};
};

} // namespace tenantctl
