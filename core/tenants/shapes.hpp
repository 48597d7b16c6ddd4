#pragma once

#include "core/tenants/tenants.hpp"

// Tenants and projects as the API, `--json` and files spell them.

namespace tenantctl {

Json toJson(const Tenant& tenant);
Json toJson(const Project& project);

/// The fields that a new tenant was given, for its event.
Json describeNewTenant(const Tenant& tenant);

IfExists readIfExists(Fields& fields);
TenantCreate readTenantCreate(Fields& fields);
TenantUpdate readTenantUpdate(Fields& fields);

/// Whether `next_plan_at` is `period-end`, and not a time.
bool isAtPeriodEnd(Fields& fields);

/// The same for a file, which has its own way to write a time.
TenantUpdate readTenantDetails(Fields& fields, Patch<Instant> trialEndsAt);
TenantUpdate readTenantActivate(Fields& fields);
TenantCancel readTenantCancel(Fields& fields);
TenantFilter readTenantFilter(Fields& fields);

} // namespace tenantctl
