#pragma once

#include "core/model/api_key.hpp"
#include "core/model/event.hpp"
#include "core/model/notice.hpp"
#include "core/model/product.hpp"
#include "core/model/replay.hpp"
#include "core/model/tenant.hpp"
#include "core/model/token.hpp"
#include "core/store/event_rows.hpp"
#include "core/store/expiry_rows.hpp"
#include "core/store/limit_rows.hpp"
#include "core/store/usage_rows.hpp"
#include "core/store/webhook_rows.hpp"

#include <functional>
#include <optional>
#include <string>
#include <vector>

// A store keeps and finds rows, one interface a table. It holds no rule.
//
// Writers take locks in this order, so they do not deadlock: an idempotency key, provisioning, the catalog, tenants
// (whose lock covers their projects, entitlements and keys), and last the head of the audit chain.

namespace tenantctl {

/// A lock lasts until its transaction ends. Transactions that only read ignore it.
enum class Lock : std::uint8_t { none, shared, exclusive };

class TenantRows {
public:
    virtual ~TenantRows() = default;
    virtual std::vector<Tenant> withIds(const std::vector<TenantId>& ids, Lock lock) = 0;
    virtual std::vector<Tenant> withSlugs(const std::vector<std::string>& slugs, Lock lock) = 0;

    /// In slug order.
    virtual std::vector<Tenant> list(const TenantFilter& filter, Instant now, std::int64_t limit) = 0;
    virtual std::vector<std::string> plansInUse(std::int64_t limit) = 0;
    virtual std::vector<TenantId> dueForCancellation(Instant now, std::int64_t limit) = 0;
    virtual void put(const std::vector<Tenant>& tenants) = 0;

    /// Takes the tenant's projects, entitlements, keys and tokens with it.
    virtual void remove(TenantId id) = 0;
};

class ProjectRows {
public:
    virtual ~ProjectRows() = default;
    virtual std::optional<Project> find(ProjectId id) = 0;

    /// In slug order within a tenant.
    virtual std::vector<Project> ofTenants(const std::vector<TenantId>& ids) = 0;
    virtual void insert(const std::vector<Project>& projects) = 0;
    virtual void remove(ProjectId id) = 0;
};

class ProductRows {
public:
    virtual ~ProductRows() = default;

    /// In key order.
    virtual std::vector<Product> all() = 0;
    virtual void put(const Product& product) = 0;
    virtual void remove(const std::string& key) = 0;
};

class EntitlementRows {
public:
    virtual ~EntitlementRows() = default;

    /// In product order within a tenant.
    virtual std::vector<Entitlement> ofTenants(const std::vector<TenantId>& ids) = 0;

    /// In the order of their places.
    virtual std::vector<HeldEntitlement> search(const EntitlementFilter& filter, Instant now, std::int64_t limit) = 0;
    virtual std::int64_t countLive(const std::string& product, Instant now) = 0;
    virtual void put(const std::vector<Entitlement>& entitlements) = 0;
};

class KeyRows {
public:
    virtual ~KeyRows() = default;
    virtual std::vector<StoredKey> withIds(const std::vector<KeyId>& ids) = 0;
    virtual std::vector<StoredKey> withPrefixes(const std::vector<std::string>& prefixes) = 0;

    /// Those of the texts that some key's prefix starts with.
    virtual std::vector<std::string> prefixStartsInUse(const std::vector<std::string>& starts) = 0;

    /// In sequence order.
    virtual std::vector<ApiKey> list(const KeyFilter& filter, std::optional<std::int64_t> limit) = 0;
    virtual void insert(const std::vector<StoredKey>& keys) = 0;

    /// Writes what can change in a key's life: its name, what it may do and from where, and how it ends.
    virtual void update(const std::vector<ApiKey>& keys) = 0;
    virtual void setHash(KeyId id, const std::string& hash) = 0;

    /// A key appears at most once. A use within `usageResolution` of the stored one is dropped.
    virtual void noteUsage(const std::vector<KeyUsage>& usage) = 0;
};

class TokenRows {
public:
    virtual ~TokenRows() = default;

    /// In the order of issue.
    virtual std::vector<OperatorToken> all() = 0;
    virtual void put(const OperatorToken& token) = 0;
    virtual TokenUses lastUses() = 0;

    /// A use within `usageResolution` of the stored one is dropped.
    virtual void noteUses(const TokenUses& uses) = 0;
};

class UserTokenRows {
public:
    virtual ~UserTokenRows() = default;
    virtual std::optional<UserToken> find(TokenId id) = 0;

    /// In id order.
    virtual std::vector<UserToken> list(const UserTokenFilter& filter) = 0;
    virtual void insert(const UserToken& token) = 0;

    /// Returns those that it revoked: the ones that match, and were not revoked before.
    virtual std::vector<UserToken> revoke(const UserTokenFilter& filter, Instant now) = 0;
    virtual std::int64_t removeExpiredBefore(Instant cutoff, std::int64_t limit) = 0;
};

class ReplayRows {
public:
    virtual ~ReplayRows() = default;
    virtual std::optional<Replay> find(const std::string& caller, const std::string& key) = 0;
    virtual void put(const Replay& replay) = 0;
    virtual std::int64_t removeBefore(Instant cutoff, std::int64_t limit) = 0;
};

class Transaction {
public:
    virtual ~Transaction() = default;
    virtual TenantRows& tenants() = 0;
    virtual ProjectRows& projects() = 0;
    virtual ProductRows& products() = 0;
    virtual EntitlementRows& entitlements() = 0;
    virtual KeyRows& keys() = 0;
    virtual EventRows& events() = 0;
    virtual TokenRows& tokens() = 0;
    virtual UserTokenRows& userTokens() = 0;
    virtual ReplayRows& replays() = 0;
    virtual WebhookRows& webhooks() = 0;
    virtual ExpiryRows& expiries() = 0;
    virtual LimitRows& limits() = 0;
    virtual CounterRows& counters() = 0;
    virtual UsageRows& usage() = 0;

    /// Locks something that may have no row yet.
    virtual void lockName(const std::string& name, Lock lock) = 0;

    /// Whether this transaction has changed a row of something that servers cache.
    virtual bool hasPostedNotices() = 0;

    /// Fails on a replica, whose view may be behind a revocation.
    virtual StoreNews newsSince(const StoreVersion& seen) = 0;
    StoreVersion version() { return newsSince({}).version; }

    /// The database's own clock, if the store has one.
    virtual std::optional<Instant> storeTime() = 0;
};

/// How long a transaction may take.
enum class Pace : std::uint8_t {
    urgent, ///< Verification and readiness: short deadlines, and connections that other work cannot use up.
    normal,
    bulk,   ///< Imports, exports and counts.
    ending, ///< Whatever ends access: connections of its own, and it waits its turn for minutes rather than fail.
    brief,  ///< A read that needs no snapshot: each look-up sees the store as it then is, in one round trip.
};

struct ConnectionCounts {
    std::size_t busy = 0;
    std::size_t idle = 0;
    std::size_t waiting = 0;
    std::uint64_t lost = 0; ///< Since the start.
};

/// How many transactions of each kind can run at once.
struct StoreCapacity {
    std::size_t reads = 4;
    std::size_t writes = 4;
    std::size_t endings = 4;
};

class Store {
public:
    /// May run again after a failure that provably left nothing behind.
    using Work = std::function<void(Transaction&)>;

    virtual ~Store() = default;

    /// Runs `work` on one unchanging snapshot, unless the pace is brief.
    virtual void read(Pace pace, const Work& work) = 0;

    /// Commits durably what `work` wrote, or nothing if it throws.
    virtual void write(Pace pace, const Work& work) = 0;

    /// The same as in a transaction, but a store may need only one round trip for it.
    virtual StoreNews newsSince(const StoreVersion& seen) {
        StoreNews news;
        read(Pace::urgent, [&](Transaction& rows) { news = rows.newsSince(seen); });
        return news;
    }

    virtual bool isStillAt(const StoreVersion& version) {
        const StoreNews news = newsSince(version);
        return news.notices.empty() && news.version.head.hash == version.head.hash;
    }

    /// The same as in a transaction of its own, durably, but where no other work can hold it up. Unless it throws
    /// `unavailable`, a failure may have left the debits made.
    virtual std::vector<DebitResult> debit(const std::vector<Debit>& debits) {
        std::vector<DebitResult> results;
        write(Pace::normal, [&](Transaction& rows) { results = rows.counters().debit(debits); });
        return results;
    }

    /// Throws unless the store is reachable and takes writes.
    virtual void ping() = 0;

    /// A server calls this every second, for the store to keep its reserves ready and give back what it does not need.
    virtual void tend() {}

    [[nodiscard]] virtual ConnectionCounts connections() const { return {}; }
    [[nodiscard]] virtual StoreCapacity capacity() const { return {}; }
};

} // namespace tenantctl
