#include "core/portal/bound_rows.hpp"

// What limits and counts the use of a customer's keys.

namespace tenantctl::portal {
namespace {

class BoundLimits final : public ScopedLimitRows {
public:
    explicit BoundLimits(Inside inside) : inside_(inside) {}

    std::vector<Limit> ofSubjects(const std::vector<TenantId>& tenants,
                                  const std::vector<std::string>& plans) override {
        std::vector<std::string> ownPlans = plans;
        std::erase_if(ownPlans, [&](const std::string& plan) { return !inside_.seesPlan(plan); });
        return inside_.unhidden(inside_.whole.limits().ofSubjects(inside_.own(tenants), ownPlans), &Limit::meter);
    }

    std::unordered_map<KeyId, std::vector<Limit>> ofKeys(const std::vector<KeyId>& ids) override {
        auto found = inside_.whole.limits().ofKeys(ownKeys(ids));
        for (auto& [key, ofKey] : found) {
            ofKey = inside_.unhidden(std::move(ofKey), &Limit::meter);
        }
        return found;
    }

    std::vector<Limit> list(const LimitFilter& filter, std::int64_t most) override {
        if (!filter.keysOfTenant) {
            throw invalidField("tenant_id or key_id", "is required with a credential that is bound to a tenant");
        }
        if (!inside_.boundary.holds(filter.keysOfTenant)) {
            return {};
        }
        return inside_.unhiddenPage<Limit>(most, &Limit::meter, [&](const Limit* last) {
            LimitFilter rest = filter;
            rest.afterId = last != nullptr ? last->id : filter.afterId;
            return inside_.whole.limits().list(rest, most);
        });
    }

    std::unordered_map<KeyId, KeyId> newestKeys(const std::vector<KeyId>& ids) override {
        return inside_.whole.limits().newestKeys(ownKeys(ids));
    }

    std::unordered_map<KeyId, KeyId> firstKeys(const std::vector<KeyId>& ids) override {
        return inside_.whole.limits().firstKeys(ownKeys(ids));
    }

    std::optional<Limit> find(LimitId id) override {
        auto found = inside_.whole.limits().find(id);
        const bool isSeen = found && !inside_.hides(found->meter) &&
                            (found->tenantId ? inside_.boundary.holds(found->tenantId) : inside_.seesPlan(found->plan));
        return isSeen ? found : std::nullopt;
    }

    void put(const std::vector<Limit>& changed) override {
        std::ranges::for_each(changed, [&](const Limit& limit) { requireOwn(limit); });
        inside_.whole.limits().put(changed);
    }

    void remove(LimitId id) override {
        if (const auto found = find(id)) {
            requireOwn(*found);
            inside_.whole.limits().remove(id);
        }
    }

private:
    void requireOwn(const Limit& limit) const {
        if (!limit.keyId || !limit.setByTenant) {
            closed();
        }
        inside_.boundary.requireWritable(limit.tenantId);
    }

    [[nodiscard]] std::vector<KeyId> ownKeys(const std::vector<KeyId>& ids) const {
        std::vector<KeyId> own;
        for (const StoredKey& stored : inside_.whole.keys().withIds(ids)) {
            if (inside_.boundary.holds(stored.key.tenantId)) {
                own.push_back(stored.key.id);
            }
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
        return inside_.unhidden(inside_.whole.counters().openAccounts(inside_.own(tenants), now),
                                [](const OpenAccount& one) { return one.counter.name.meter; });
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
        if (!inside_.boundary.holds(own.tenantId)) {
            return {};
        }
        const auto meterOf = [](const UsageCount& count) { return count.group.meter; };
        return inside_.unhiddenPage<UsageCount>(most, meterOf, [&](const UsageCount* last) {
            own.after = last != nullptr ? last->group : own.after;
            return inside_.whole.usage().sum(own, most);
        });
    }

private:
    Inside inside_;
};

} // namespace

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
