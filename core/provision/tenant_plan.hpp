#pragma once

#include "core/plans/terms.hpp"
#include "core/provision/desired.hpp"

#include <map>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

// What a file means for one tenant. The rules run on rows in hand; `apply.cpp` decides when to load, lock and store.

namespace tenantctl {

/// What is stored of one tenant, which is nothing if it is new.
struct TenantHoldings {
    std::optional<Tenant> tenant;
    std::vector<Project> projects;
    std::vector<Entitlement> entitlements;
    std::vector<FeatureOverride> overrides;
};

/// One for each of the entries, in their order.
std::vector<TenantHoldings> loadHoldings(Transaction& rows, std::span<const DesiredTenant* const> entries, Lock lock);

/// The rows that some tenants' entries change.
struct TenantWrites {
    std::vector<Tenant> tenants;
    std::vector<Project> projects;
    std::vector<Entitlement> entitlements;
    OverrideWrites overrides;

    void store(Transaction& rows) const;
};

/// A tenant that the file puts on another plan, now or later.
struct MovedTenant {
    const Json* source = nullptr;
    TenantId id;
    std::string from;
    std::string to;
    std::optional<Instant> at; ///< If it is scheduled.
};

/// What the entries of one file share.
struct PlanningContext {
    FileProblems problems;
    std::vector<Product> catalog; ///< As the file leaves it, with the plans that list each product.
    PriceList prices;             ///< As the file leaves it.
    bool takesLegacyPlans = false;
    std::vector<std::string> brokenProducts;
    std::vector<std::string> brokenPlans;
    std::unordered_map<TenantId, std::string> slugsById; ///< Of the ids that the file claims.
    std::map<std::string, MovedTenant> moved;            ///< By slug. None unless plans are declared.

    /// Of the tenants that it moves, or whose entitlements it changes: as the file leaves them, without the limits.
    std::unordered_map<TenantId, OwnTerms> ownTerms;
};

/// Records in `draft` the events that bring a tenant to what is wanted, and adds the changed rows to `writes`.
void planTenant(Change& draft, PlanningContext& context, const DesiredTenant& wanted, const TenantHoldings& held,
                TenantWrites& writes);

} // namespace tenantctl
