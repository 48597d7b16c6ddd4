#include "core/cache/cached_reads.hpp"

namespace tenantctl {
namespace {

/// With a store, everything is read from it and offered to the cache. Without one, only the cache can answer.
struct ReadSource {
    ReadCache& cache;
    Transaction* rows = nullptr;
    ReadCache::Ticket ticket{};

    [[nodiscard]] Transaction& store() const { return rows != nullptr ? *rows : throw CachedReads::Miss(); }
};

template <class Value> Value hit(std::optional<Value> cached) {
    return cached ? std::move(*cached) : throw CachedReads::Miss();
}

class CachedTenants final : public TenantRows {
public:
    explicit CachedTenants(const ReadSource& source) : source_(source) {}

    std::vector<Tenant> withIds(const std::vector<TenantId>& ids, Lock lock) override {
        if (source_.rows == nullptr && ids.size() == 1) {
            return {hit(source_.cache.tenant(ids.front()))};
        }
        return kept(stored().withIds(ids, lock));
    }

    std::vector<Tenant> withSlugs(const std::vector<std::string>& slugs, Lock lock) override {
        if (source_.rows == nullptr && slugs.size() == 1) {
            return {hit(source_.cache.tenantWithSlug(slugs.front()))};
        }
        return kept(stored().withSlugs(slugs, lock));
    }

    std::vector<Tenant> list(const TenantFilter& filter, Instant now, std::int64_t limit) override {
        return stored().list(filter, now, limit);
    }

    std::vector<std::string> plansInUse(std::int64_t limit) override { return stored().plansInUse(limit); }

    std::vector<TenantId> dueForCancellation(Instant now, std::int64_t limit) override {
        return stored().dueForCancellation(now, limit);
    }

    void put(const std::vector<Tenant>& tenants) override { stored().put(tenants); }
    void remove(TenantId id) override { stored().remove(id); }

private:
    [[nodiscard]] TenantRows& stored() const { return source_.store().tenants(); }

    [[nodiscard]] std::vector<Tenant> kept(std::vector<Tenant> tenants) const {
        for (const Tenant& tenant : tenants) {
            source_.cache.keep(source_.ticket, tenant);
        }
        return tenants;
    }

    const ReadSource& source_;
};

class CachedProducts final : public ProductRows {
public:
    explicit CachedProducts(const ReadSource& source) : source_(source) {}

    std::vector<Product> all() override {
        if (source_.rows == nullptr) {
            return hit(source_.cache.catalog());
        }
        std::vector<Product> catalog = stored().all();
        source_.cache.keep(source_.ticket, catalog);
        return catalog;
    }

    void put(const Product& product) override { stored().put(product); }
    void remove(const std::string& key) override { stored().remove(key); }

private:
    [[nodiscard]] ProductRows& stored() const { return source_.store().products(); }

    const ReadSource& source_;
};

class CachedEntitlements final : public EntitlementRows {
public:
    explicit CachedEntitlements(const ReadSource& source) : source_(source) {}

    std::vector<Entitlement> ofTenants(const std::vector<TenantId>& ids) override {
        if (ids.empty()) {
            return {};
        }
        if (ids.size() > 1) {
            return stored().ofTenants(ids);
        }
        if (source_.rows == nullptr) {
            return hit(source_.cache.entitlements(ids.front()));
        }
        std::vector<Entitlement> entitlements = stored().ofTenants(ids);
        source_.cache.keep(source_.ticket, ids.front(), entitlements);
        return entitlements;
    }

    std::vector<HeldEntitlement> search(const EntitlementFilter& filter, Instant now, std::int64_t limit) override {
        return stored().search(filter, now, limit);
    }

    std::int64_t countLive(const std::string& product, Instant now) override {
        return stored().countLive(product, now);
    }

    void put(const std::vector<Entitlement>& entitlements) override { stored().put(entitlements); }

private:
    [[nodiscard]] EntitlementRows& stored() const { return source_.store().entitlements(); }

    const ReadSource& source_;
};

class CachedUserTokens final : public UserTokenRows {
public:
    explicit CachedUserTokens(const ReadSource& source) : source_(source) {}

    std::optional<UserToken> find(TokenId id) override {
        if (source_.rows == nullptr) {
            return hit(source_.cache.userToken(id));
        }
        auto token = stored().find(id);
        if (token) {
            source_.cache.keep(source_.ticket, *token);
        }
        return token;
    }

    std::vector<UserToken> list(const UserTokenFilter& filter) override { return stored().list(filter); }
    void insert(const UserToken& token) override { stored().insert(token); }
    std::vector<UserToken> revoke(const UserTokenFilter& filter, Instant now) override {
        return stored().revoke(filter, now);
    }
    std::int64_t removeExpiredBefore(Instant cutoff, std::int64_t limit) override {
        return stored().removeExpiredBefore(cutoff, limit);
    }

private:
    [[nodiscard]] UserTokenRows& stored() const { return source_.store().userTokens(); }

    const ReadSource& source_;
};

class CachedRows final : public Transaction {
public:
    explicit CachedRows(const ReadSource& source) : source_(source) {}

    TenantRows& tenants() override { return tenants_; }
    ProductRows& products() override { return products_; }
    EntitlementRows& entitlements() override { return entitlements_; }
    UserTokenRows& userTokens() override { return userTokens_; }

    ProjectRows& projects() override { return source_.store().projects(); }
    KeyRows& keys() override { return source_.store().keys(); }
    EventRows& events() override { return source_.store().events(); }
    TokenRows& tokens() override { return source_.store().tokens(); }
    ReplayRows& replays() override { return source_.store().replays(); }
    WebhookRows& webhooks() override { return source_.store().webhooks(); }
    ExpiryRows& expiries() override { return source_.store().expiries(); }
    LimitRows& limits() override { return source_.store().limits(); }
    CounterRows& counters() override { return source_.store().counters(); }
    UsageRows& usage() override { return source_.store().usage(); }
    void lockName(const std::string& name, Lock lock) override { source_.store().lockName(name, lock); }
    bool hasPostedNotices() override { return source_.store().hasPostedNotices(); }
    StoreNews newsSince(const StoreVersion& seen) override { return source_.store().newsSince(seen); }
    std::optional<Instant> storeTime() override { return source_.store().storeTime(); }

private:
    ReadSource source_;
    CachedTenants tenants_{source_};
    CachedProducts products_{source_};
    CachedEntitlements entitlements_{source_};
    CachedUserTokens userTokens_{source_};
};

class MemoryOnlyStore final : public Store {
public:
    MemoryOnlyStore(ReadCache& cache, const Lease& lease, CachedReads::Purpose purpose)
        : cache_(cache), lease_(lease), purpose_(purpose) {}

    void read(Pace /*pace*/, const Work& work) override {
        if (purpose_ == CachedReads::Purpose::credentials ? !lease_.holdsOrIsExcused() : !lease_.holds()) {
            throw CachedReads::Miss();
        }
        CachedRows rows({.cache = cache_});
        work(rows);
    }

    void write(Pace /*pace*/, const Work& /*work*/) override { throw CachedReads::Miss(); }
    void ping() override { throw CachedReads::Miss(); }

private:
    ReadCache& cache_;
    const Lease& lease_;
    CachedReads::Purpose purpose_;
};

class KeepingStore final : public Store {
public:
    KeepingStore(Store& store, ReadCache& cache, const Lease& lease, CachedReads::Purpose purpose)
        : store_(store), cache_(cache), lease_(lease), purpose_(purpose) {}

    void read(Pace pace, const Work& work) override {
        // A standby grants no lease, and its rows may be older than notices that were already heard.
        const bool keeps = lease_.holds();
        const ReadCache::Ticket ticket = cache_.ticket();
        store_.read(pace, [&](Transaction& stored) {
            if (!keeps && purpose_ == CachedReads::Purpose::credentials) {
                stored.version(); // It fails on a standby.
            }
            CachedRows rows({.cache = cache_, .rows = &stored, .ticket = ticket});
            work(keeps ? rows : stored);
        });
    }

    void write(Pace pace, const Work& work) override { store_.write(pace, work); }
    void ping() override { store_.ping(); }

private:
    Store& store_;
    ReadCache& cache_;
    const Lease& lease_;
    CachedReads::Purpose purpose_;
};

} // namespace

CachedReads::CachedReads(Store& store, ReadCache& cache, const Lease& lease, Purpose purpose)
    : fromMemory_(std::make_unique<MemoryOnlyStore>(cache, lease, purpose)),
      fromStore_(std::make_unique<KeepingStore>(store, cache, lease, purpose)) {}

} // namespace tenantctl
