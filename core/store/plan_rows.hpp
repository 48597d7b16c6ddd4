#pragma once

#include "core/model/plan.hpp"

#include <map>
#include <string>
#include <vector>

namespace tenantctl {

/// The catalog's lock covers the plans and the features.
class ScopedPlanRows {
public:
    virtual ~ScopedPlanRows() = default;

    /// In key order.
    virtual std::vector<DeclaredPlan> all() = 0;
};

class PlanRows : public ScopedPlanRows {
public:
    virtual void put(const DeclaredPlan& plan) = 0;
    virtual void remove(const std::string& key) = 0;

    /// For each plan that has tenants or is to get some, declared or not.
    virtual std::map<std::string, PlanCensus> census(Instant now) = 0;
};

class FeatureRows {
public:
    virtual ~FeatureRows() = default;

    /// In name order.
    virtual std::vector<Feature> all() = 0;
    virtual void put(const std::vector<Feature>& features) = 0;
    virtual void remove(const std::string& name) = 0;
};

/// A tenant's lock covers its overrides.
class ScopedOverrideRows {
public:
    virtual ~ScopedOverrideRows() = default;

    /// In feature order within a tenant, expired ones too.
    virtual std::vector<FeatureOverride> ofTenants(const std::vector<TenantId>& ids) = 0;
};

class OverrideRows : public ScopedOverrideRows {
public:
    /// Some of the tenants that override the feature.
    virtual std::vector<TenantId> holders(const std::string& feature, std::int64_t limit) = 0;
    virtual void put(const std::vector<FeatureOverride>& overrides) = 0;
    virtual void remove(const std::vector<FeatureOverride>& overrides) = 0;
};

} // namespace tenantctl
