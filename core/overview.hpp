#pragma once

#include "core/change.hpp"

namespace tenantctl {

/// What fits on one screen about a tenant.
struct TenantOverview {
    Tenant tenant;
    std::vector<Entitlement> entitlements;
    std::vector<Project> projects;
    std::vector<ApiKey> keys; ///< All of them if they are few, and otherwise the first live ones.
    bool hasMoreKeys = false;
    std::vector<AuditEvent> events; ///< Newest first.
};

TenantOverview overviewOf(const View& view, const Tenant& tenant);

} // namespace tenantctl
