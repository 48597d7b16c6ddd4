#pragma once

#include "core/change.hpp"
#include "core/limits/reports.hpp"
#include "core/plans/overrides.hpp"

namespace tenantctl {

/// What fits on one screen about a tenant.
struct TenantOverview {
    Tenant tenant;
    std::vector<Entitlement> entitlements;
    std::vector<Project> projects;
    std::vector<ApiKey> keys; ///< All of them if they are few, and otherwise the first live ones.
    bool hasMoreKeys = false;
    std::vector<AuditEvent> events; ///< Newest first.
    std::vector<LimitReport> limits;
    bool hasMoreLimits = false; ///< Of its keys.
    std::vector<FeatureInForce> features;
};

TenantOverview overviewOf(const View& view, const Tenant& tenant);

} // namespace tenantctl
