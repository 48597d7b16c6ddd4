#pragma once

#include "core/plans/price_list.hpp"

#include <optional>
#include <string>
#include <vector>

// A tenant's features: its plan's, and its own overrides.

namespace tenantctl {

struct FeatureSetting {
    std::string feature;
    Json value;
    std::optional<Instant> expiresAt;
};

struct FeatureInForce {
    std::string feature;
    Json value; ///< Null if the tenant does not have it.
    std::optional<TermSource> source;
    std::optional<Instant> expiresAt;
    Json planValue; ///< What an override stands in for.
};

// The rules. They edit the tenant's overrides in hand.

void setOverride(Change& change, const Tenant& tenant, PriceList& prices, std::vector<FeatureOverride>& own,
                 const FeatureSetting& setting);

/// False if it had none that is live.
bool dropOverride(Change& change, std::vector<FeatureOverride>& own, const std::string& feature);

/// Records `feature.expired` if it is due. The row must then go.
bool settleOverrideExpiry(Change& change, const FeatureOverride& own);

/// The rows that edits in hand have changed.
struct OverrideWrites {
    std::vector<FeatureOverride> changed;
    std::vector<FeatureOverride> removed;

    void add(const std::vector<FeatureOverride>& before, const std::vector<FeatureOverride>& after);
    void store(Transaction& rows) const;
};

// The same on the stored rows. A change returns what the tenant then has.

/// In name order.
std::vector<FeatureInForce> listFeatures(const View& view, TenantId tenantId);
FeatureInForce setFeature(Change& change, TenantId tenantId, const FeatureSetting& setting);
FeatureInForce removeFeature(Change& change, TenantId tenantId, const std::string& feature);

} // namespace tenantctl
