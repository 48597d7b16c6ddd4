#pragma once

#include "core/model/api_key.hpp"
#include "core/model/product.hpp"
#include "core/model/replay.hpp"
#include "core/model/tenant.hpp"
#include "core/model/token.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

/// A lock lasts until its transaction ends. Transactions that only read ignore it.
enum class Lock : std::uint8_t { none, shared, exclusive };

class ScopedTenantRows {
public:
    virtual ~ScopedTenantRows() = default;
    virtual std::vector<Tenant> withIds(const std::vector<TenantId>& ids, Lock lock) = 0;
    virtual std::vector<Tenant> withSlugs(const std::vector<std::string>& slugs, Lock lock) = 0;
};

class TenantRows : public ScopedTenantRows {
public:
    /// In slug order.
    virtual std::vector<Tenant> list(const TenantFilter& filter, Instant now, std::int64_t limit) = 0;
    virtual std::vector<Tenant> withStripeCustomers(const std::vector<std::string>& customers) = 0;

    /// Those that have any of the ids.
    virtual std::vector<Tenant> withOtherIds(const std::vector<OtherId>& ids) = 0;
    virtual std::vector<std::string> plansInUse(std::int64_t limit) = 0;
    virtual std::vector<TenantId> dueForCancellation(Instant now, std::int64_t limit) = 0;
    virtual void put(const std::vector<Tenant>& tenants) = 0;

    /// Takes the tenant's projects, entitlements, overrides, keys and tokens with it.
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

class ScopedProductRows {
public:
    virtual ~ScopedProductRows() = default;

    /// In key order.
    virtual std::vector<Product> all() = 0;
};

class ProductRows : public ScopedProductRows {
public:
    virtual void put(const Product& product) = 0;
    virtual void remove(const std::string& key) = 0;
};

class ScopedEntitlementRows {
public:
    virtual ~ScopedEntitlementRows() = default;

    /// In product order within a tenant.
    virtual std::vector<Entitlement> ofTenants(const std::vector<TenantId>& ids) = 0;
    virtual void put(const std::vector<Entitlement>& entitlements) = 0;
};

class EntitlementRows : public ScopedEntitlementRows {
public:
    /// In the order of their places, as `resolveEntitlements` would have them.
    virtual std::vector<HeldEntitlement> search(const EntitlementFilter& filter, Instant now, std::int64_t limit) = 0;
    virtual std::int64_t countLive(const std::string& product, Instant now) = 0;
};

class ScopedKeyRows {
public:
    virtual ~ScopedKeyRows() = default;
    virtual std::vector<StoredKey> withIds(const std::vector<KeyId>& ids) = 0;
    virtual std::vector<StoredKey> withPrefixes(const std::vector<std::string>& prefixes) = 0;

    /// Those of the texts that some key's prefix starts with.
    virtual std::vector<std::string> prefixStartsInUse(const std::vector<std::string>& starts) = 0;

    /// In sequence order.
    virtual std::vector<ApiKey> list(const KeyFilter& filter, std::optional<std::int64_t> limit) = 0;

    /// It stops counting at `most`.
    virtual std::int64_t count(const KeyFilter& filter, std::int64_t most) = 0;
    virtual void insert(const std::vector<StoredKey>& keys) = 0;
    virtual void update(const std::vector<ApiKey>& keys) = 0;
};

class KeyRows : public ScopedKeyRows {
public:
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

class ScopedReplayRows {
public:
    virtual ~ScopedReplayRows() = default;
    virtual std::optional<Replay> find(const std::string& caller, const std::string& key) = 0;
    virtual void put(const Replay& replay) = 0;
};

class ReplayRows : public ScopedReplayRows {
public:
    virtual std::int64_t removeBefore(Instant cutoff, std::int64_t limit) = 0;
};

} // namespace tenantctl
