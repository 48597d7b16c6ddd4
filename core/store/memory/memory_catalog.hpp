#pragma once

#include "core/store/memory/tables.hpp"

namespace tenantctl::memory {

class MemoryProducts final : public ProductRows {
public:
    explicit MemoryProducts(Tables& tables) : table_(tables.products) {}

    std::vector<Product> all() override { return table_.all(); }
    void put(const Product& product) override { table_.insertOrUpdate(product.key, product); }
    void remove(const std::string& key) override { table_.put(key, std::nullopt); }

private:
    decltype(Tables::products)& table_;
};

class MemoryEntitlements final : public EntitlementRows {
public:
    explicit MemoryEntitlements(Tables& tables) : tables_(tables), table_(tables.entitlements) {}

    std::vector<Entitlement> ofTenants(const std::vector<TenantId>& ids) override {
        return among(table_, ids, &Entitlement::tenantId);
    }

    std::vector<HeldEntitlement> search(const EntitlementFilter& filter, Instant now, std::int64_t limit) override {
        const std::vector<DeclaredPlan> plans = tables_.plans.all();
        const auto matches = [&](const Tenant& tenant, const Entitlement& one) {
            const Product product =
                withListingPlans({tables_.products.find(one.product).value_or(Product{})}, plans).front();
            return EntitlementPlace{tenant.slug, one.product} > filter.after &&
                   (!filter.tenantId || filter.tenantId == tenant.id) &&
                   (filter.product.empty() || filter.product == one.product) &&
                   (!filter.onlyLive() || one.liveAt(now)) &&
                   (!filter.expiringWithin || (one.expiresAt && *one.expiresAt <= now + *filter.expiringWithin)) &&
                   (!filter.outsidePlan || filter.outsidePlan == isOutsidePlan(one, product, tenant.planAt(now), now));
        };
        std::vector<HeldEntitlement> found;
        for (const auto& [slug, tenant] : tables_.tenants.rows()) {
            for (Entitlement& one : resolveEntitlements(tenant, ofTenants({tenant.id}), plans, now)) {
                if (std::ssize(found) < limit && matches(tenant, one)) {
                    found.push_back({{slug, one.product}, std::move(one)});
                }
            }
        }
        return found;
    }

    std::int64_t countLive(const std::string& product, Instant now) override {
        return std::ssize(
            table_.select([&](const Entitlement& one) { return one.product == product && one.liveAt(now); }));
    }

    void put(const std::vector<Entitlement>& entitlements) override {
        for (const Entitlement& entitlement : entitlements) {
            table_.insertOrUpdate({entitlement.tenantId, entitlement.product}, entitlement);
        }
    }

private:
    Tables& tables_;
    decltype(Tables::entitlements)& table_;
};

} // namespace tenantctl::memory
