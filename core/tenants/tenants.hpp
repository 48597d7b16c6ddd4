#pragma once

#include "core/base/page.hpp"
#include "core/registry.hpp"
#include "core/tenants/lifecycle.hpp"

namespace tenantctl {

/// What to do when the thing to create is there already.
enum class IfExists : std::uint8_t { fail, keep };

struct CreatedTenant {
    Tenant tenant;
    bool isNew = true;
};

Error noSuchTenant(std::string_view reference, const std::string& hint = "See them all: tenantctl tenant list");

Tenant getTenant(const View& view, TenantId id);
Tenant getTenantBySlug(const View& view, const std::string& slug);

/// Finds a tenant by slug, id or `SYSTEM=ID`, and suggests a slug when there is none.
Tenant resolveTenant(const View& view, const std::string& slugOrId);

Page<Tenant, std::string> listTenants(const View& view, const TenantFilter& filter, std::int64_t limit);

/// Every change to a tenant or to what it owns starts here.
Tenant lockTenant(Change& change, TenantId id);

CreatedTenant createTenant(Change& change, const TenantCreate& request, IfExists ifExists = IfExists::fail);
Tenant updateTenant(Change& change, TenantId id, const TenantUpdate& details);
Tenant activateTenant(Change& change, TenantId id, const TenantUpdate& details);
Tenant cancelTenant(Change& change, TenantId id, const TenantCancel& request);
Tenant archiveTenant(Change& change, TenantId id);
Tenant deleteTenant(Change& change, TenantId id);

/// Records scheduled cancellations that have taken effect. The row lock lets only one process record each.
/// A tenant that is locked is left for later. Returns whether more may be due.
bool recordDueCancellations(const Registry& registry);

} // namespace tenantctl
