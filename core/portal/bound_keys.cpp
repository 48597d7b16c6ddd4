#include "core/portal/bound_rows.hpp"
#include "core/portal/redaction.hpp"

// Keys, and what limits and counts their use.

namespace tenantctl::portal {
namespace {

TenantId ownerOfKey(const StoredKey& stored) {
    return stored.key.tenantId;
}

class BoundKeys final : public ScopedKeyRows {
public:
    explicit BoundKeys(Inside inside) : inside_(inside) {}

    std::vector<StoredKey> withIds(const std::vector<KeyId>& ids) override {
        return shown(inside_.whole.keys().withIds(ids));
    }

    std::vector<StoredKey> withPrefixes(const std::vector<std::string>& prefixes) override {
        return shown(inside_.whole.keys().withPrefixes(prefixes));
    }

    /// It decides only which prefixes are tried, so each may as well be.
    std::vector<std::string> prefixStartsInUse(const std::vector<std::string>& starts) override { return starts; }

    std::vector<ApiKey> list(const KeyFilter& filter, std::optional<std::int64_t> limit) override {
        const auto own = narrowed(filter);
        auto keys = own ? inside_.whole.keys().list(*own, limit) : std::vector<ApiKey>{};
        for (ApiKey& key : keys) {
            key = forCustomer(key);
        }
        return keys;
    }

    std::int64_t count(const KeyFilter& filter, std::int64_t most) override {
        const auto own = narrowed(filter);
        return own ? inside_.whole.keys().count(*own, most) : 0;
    }

    void insert(const std::vector<StoredKey>& keys) override {
        inside_.requireWritable(keys, ownerOfKey);
        inside_.whole.keys().insert(keys);
    }

    void update(const std::vector<ApiKey>& keys) override {
        inside_.requireWritable(keys, &ApiKey::tenantId);
        inside_.whole.keys().update(keys);
    }

private:
    /// Nothing if no key can match.
    [[nodiscard]] std::optional<KeyFilter> narrowed(KeyFilter filter) const {
        filter.tenantId = inside_.boundary.namedOrOnly(filter.tenantId);
        return inside_.boundary.holds(filter.tenantId) ? std::optional(std::move(filter)) : std::nullopt;
    }

    [[nodiscard]] std::vector<StoredKey> shown(std::vector<StoredKey> found) const {
        found = inside_.own(std::move(found), ownerOfKey);
        for (StoredKey& stored : found) {
            stored.key = forCustomer(stored.key);
        }
        return found;
    }

    Inside inside_;
};

class BoundLimits final : public ScopedLimitRows {
public:
    explicit BoundLimits(Inside inside) : inside_(inside) {}

    std::vector<Limit> ofSubjects(const std::vector<TenantId>& tenants,
                                  const std::vector<std::string>& plans) override {
        std::vector<std::string> ownPlans = plans;
        std::erase_if(ownPlans, [&](const std::string& plan) { return !inside_.seesPlan(plan); });
        return inside_.whole.limits().ofSubjects(inside_.own(tenants), ownPlans);
    }

    std::unordered_map<KeyId, std::vector<Limit>> ofKeys(const std::vector<KeyId>& ids) override {
        return inside_.whole.limits().ofKeys(ownKeys(ids));
    }

    std::vector<Limit> list(const LimitFilter& filter, std::int64_t most) override {
        if (!filter.keysOfTenant) {
            throw invalidField("tenant_id or key_id", "is required with a credential that is bound to a tenant");
        }
        return inside_.boundary.holds(filter.keysOfTenant) ? inside_.whole.limits().list(filter, most)
                                                           : std::vector<Limit>{};
    }

    std::unordered_map<KeyId, KeyId> newestKeys(const std::vector<KeyId>& ids) override {
        return inside_.whole.limits().newestKeys(ownKeys(ids));
    }

private:
    [[nodiscard]] std::vector<KeyId> ownKeys(const std::vector<KeyId>& ids) const {
        std::vector<KeyId> own;
        for (const StoredKey& stored : inside_.own(inside_.whole.keys().withIds(ids), ownerOfKey)) {
            own.push_back(stored.key.id);
        }
        return own;
    }

    Inside inside_;
};

class BoundCounters final : public ScopedCounterRows {
public:
    explicit BoundCounters(Inside inside) : inside_(inside) {}

    std::vector<Balance> balances(const std::vector<Counter>& counters, Instant now) override {
        if (!std::ranges::all_of(counters,
                                 [&](const Counter& one) { return inside_.boundary.holds(one.name.tenantId); })) {
            closed();
        }
        return inside_.whole.counters().balances(counters, now);
    }

    std::vector<Reservation> overdue(const std::vector<TenantId>& tenants, Instant now) override {
        return inside_.whole.counters().overdue(inside_.own(tenants), now);
    }

    std::vector<OpenAccount> openAccounts(const std::vector<TenantId>& tenants, Instant now) override {
        return inside_.whole.counters().openAccounts(inside_.own(tenants), now);
    }

private:
    Inside inside_;
};

class BoundUsage final : public ScopedUsageRows {
public:
    explicit BoundUsage(Inside inside) : inside_(inside) {}

    std::vector<UsageCount> sum(const UsageQuery& query, std::int64_t most) override {
        UsageQuery own = query;
        own.tenantId = inside_.boundary.namedOrOnly(query.tenantId);
        return inside_.boundary.holds(own.tenantId) ? inside_.whole.usage().sum(own, most) : std::vector<UsageCount>{};
    }

private:
    Inside inside_;
};

} // namespace

std::unique_ptr<ScopedKeyRows> boundKeys(Inside inside) {
    return std::make_unique<BoundKeys>(inside);
}

std::unique_ptr<ScopedLimitRows> boundLimits(Inside inside) {
    return std::make_unique<BoundLimits>(inside);
}

std::unique_ptr<ScopedCounterRows> boundCounters(Inside inside) {
    return std::make_unique<BoundCounters>(inside);
}

std::unique_ptr<ScopedUsageRows> boundUsage(Inside inside) {
    return std::make_unique<BoundUsage>(inside);
}

} // namespace tenantctl::portal
