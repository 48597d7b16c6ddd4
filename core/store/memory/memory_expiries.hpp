#pragma once

#include "core/model/product.hpp"
#include "core/runtime/clock.hpp"
#include "core/store/expiry_rows.hpp"
#include "core/store/memory/memory_plans.hpp"

#include <set>
#include <string>
#include <utility>
#include <vector>

namespace tenantctl::memory {

class MemoryExpiries final : public ExpiryRows {
public:
    MemoryExpiries(UndoLog& undo, const Table<std::string, Tenant>& tenants,
                   const Table<std::pair<TenantId, std::string>, Entitlement>& entitlements,
                   const Table<std::int64_t, StoredKey>& keys, const OverrideTable& overrides)
        : tenants_(tenants), entitlements_(entitlements), keys_(keys), overrides_(overrides), recordedKeys_(undo) {}

    ExpiryWindow watched() override { return {since_, Clock().now()}; }

    std::vector<TenantId> tenantsWithUnrecorded(const ExpiryWindow& window, const std::vector<TenantId>& except,
                                                std::int64_t limit) override {
        const std::set<TenantId> passed(except.begin(), except.end());
        const auto isDue = [&](const auto& row) {
            return window.includes(unrecordedEnd(row)) && !passed.contains(ownerOf(row));
        };
        const auto endOf = [&](const auto& row) { return unrecordedEnd(row); };
        std::set<TenantId> owners;
        for (const Tenant& tenant : tenants_.selectFirst(isDue, endOf, limit)) {
            owners.insert(tenant.id);
        }
        for (const Entitlement& entitlement : entitlements_.selectFirst(isDue, endOf, limit)) {
            owners.insert(entitlement.tenantId);
        }
        for (const StoredKey& stored : keys_.selectFirst(isDue, endOf, limit)) {
            owners.insert(stored.key.tenantId);
        }
        const auto hasChanged = [&](const Tenant& one) {
            return one.planChangeDue(window.until) && !passed.contains(one.id);
        };
        for (const Tenant& tenant : tenants_.selectFirst(hasChanged, &Tenant::nextPlanAt, limit)) {
            owners.insert(tenant.id);
        }
        const auto hasEnded = [&](const FeatureOverride& own) {
            return !own.liveAt(window.until) && !passed.contains(own.tenantId);
        };
        for (const FeatureOverride& own : overrides_.selectFirst(hasEnded, &FeatureOverride::expiresAt, limit)) {
            owners.insert(own.tenantId);
        }
        return {owners.begin(), owners.end()};
    }

    std::vector<TenantId> lockFree(const std::vector<TenantId>& ids) override {
        std::vector<TenantId> present;
        std::ranges::transform(among(tenants_, ids, &Tenant::id), std::back_inserter(present), &Tenant::id);
        return present;
    }

    std::vector<KeyId> markKeys(const std::vector<TenantId>& ids, const ExpiryWindow& window,
                                std::int64_t limit) override {
        const std::set<TenantId> owners(ids.begin(), ids.end());
        const auto isDue = [&](const StoredKey& stored) {
            return window.includes(unrecordedEnd(stored)) && owners.contains(stored.key.tenantId);
        };
        const auto endOf = [&](const StoredKey& stored) { return unrecordedEnd(stored); };
        std::vector<KeyId> marked;
        for (const StoredKey& stored : keys_.selectFirst(isDue, endOf, limit)) {
            recordedKeys_.put(stored.key.id, stored.key.expiresAt);
            marked.push_back(stored.key.id);
        }
        return marked;
    }

private:
    static TenantId ownerOf(const Tenant& tenant) { return tenant.id; }
    static TenantId ownerOf(const Entitlement& one) { return one.tenantId; }
    static TenantId ownerOf(const StoredKey& stored) { return stored.key.tenantId; }

    static std::optional<Instant> unrecordedEnd(const Tenant& tenant) { return tenant.unrecordedTrialEnd(); }
    static std::optional<Instant> unrecordedEnd(const Entitlement& one) { return one.unrecordedExpiry(); }

    [[nodiscard]] std::optional<Instant> unrecordedEnd(const StoredKey& stored) const {
        const ApiKey& key = stored.key;
        const bool revokedFirst = key.revokedAt && key.revokedAt < key.expiresAt;
        return revokedFirst || recordedKeys_.find(key.id) == key.expiresAt ? std::nullopt : key.expiresAt;
    }

    const Table<std::string, Tenant>& tenants_;
    const Table<std::pair<TenantId, std::string>, Entitlement>& entitlements_;
    const Table<std::int64_t, StoredKey>& keys_;
    const OverrideTable& overrides_;
    Table<KeyId, Instant> recordedKeys_;
    Instant since_ = Clock().now();
};

} // namespace tenantctl::memory
