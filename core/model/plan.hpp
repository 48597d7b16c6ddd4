#pragma once

#include "core/model/product.hpp"
#include "core/model/tenant.hpp"

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tenantctl {

/// A plan of the price list. A tenant may also be on one that is only a name.
struct DeclaredPlan {
    std::string key;
    std::string name;
    std::vector<std::string> products; ///< Sorted.
    std::string features = "{}";
    std::optional<Instant> retiredAt;
    Instant createdAt;
    Instant updatedAt;
    std::vector<std::string> stripePrices; ///< Ids or lookup keys, sorted.

    bool operator==(const DeclaredPlan&) const = default;

    static void forEachColumn(auto& plan, auto visit) {
        using enum Trait;
        visit("key", plan.key, none);
        visit("name", plan.name, changeable);
        visit("products", plan.products, changeable);
        visit("features", plan.features, changeable);
        visit("retired_at", plan.retiredAt, changeable);
        visit("created_at", plan.createdAt, none);
        visit("updated_at", plan.updatedAt, changeable);
        visit("stripe_prices", plan.stripePrices, changeable);
    }
};

/// The tenants of a plan, apart from archived ones.
struct PlanCensus {
    std::int64_t tenants = 0;
    std::int64_t arriving = 0; ///< By a change that is scheduled.
};

enum class FeatureType : std::uint8_t { boolean, number, text, list, object };

constexpr auto enumNames(FeatureType /*tag*/) {
    return std::array{"boolean", "number", "text", "list", "object"};
}

struct Feature {
    std::string name;
    FeatureType type = FeatureType::boolean;

    bool operator==(const Feature&) const = default;

    static void forEachColumn(auto& feature, auto visit) {
        using enum Trait;
        visit("name", feature.name, none);
        visit("type", feature.type, changeable);
    }
};

/// A tenant's own value of a feature, which goes before its plan's.
struct FeatureOverride {
    TenantId tenantId;
    std::string feature;
    std::string value; ///< JSON.
    std::optional<Instant> expiresAt;
    Instant createdAt;
    Instant updatedAt;

    bool operator==(const FeatureOverride&) const = default;

    [[nodiscard]] bool liveAt(Instant now) const { return !expiresAt || now < *expiresAt; }

    static void forEachColumn(auto& own, auto visit) {
        using enum Trait;
        visit("tenant_id", own.tenantId, none);
        visit("feature", own.feature, none);
        visit("value", own.value, changeable);
        visit("expires_at", own.expiresAt, changeable);
        visit("created_at", own.createdAt, changeable);
        visit("updated_at", own.updatedAt, changeable);
    }
};

const DeclaredPlan* findPlan(const std::vector<DeclaredPlan>& plans, std::string_view key);

/// The plan may be null, for one that is not declared.
bool lists(const DeclaredPlan* plan, std::string_view product);

/// Whether a tenant has the product from its plan. `own` is its own row for the product, if it has one.
bool comesFromPlan(const DeclaredPlan* plan, const Entitlement* own, std::string_view product, Instant now);

/// The tenant's own rows and its plan's products as one list, in product order. They have a source if there is any
/// plan.
std::vector<Entitlement> resolveEntitlements(const Tenant& tenant, std::vector<Entitlement> own,
                                             const std::vector<DeclaredPlan>& plans, Instant now);

/// The catalog as rules go by it: a plan that lists a product satisfies its `plansRequired`.
std::vector<Product> withListingPlans(std::vector<Product> catalog, const std::vector<DeclaredPlan>& plans);

} // namespace tenantctl
