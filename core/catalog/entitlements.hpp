#pragma once

#include "core/base/fields.hpp"
#include "core/change.hpp"

namespace tenantctl {

struct Grant {
    std::optional<Json> config; ///< Left out, the config stays as it was.
    std::optional<Instant> expiresAt;
    bool force = false; ///< Grant it even though the tenant's plan does not include the product.
};

/// What is not given stays as it is.
struct EntitlementUpdate {
    std::optional<Json> config;
    Patch<Instant> expiresAt;
};

/// `enabled` says whether the entitlement is live at `now`.
Json toJson(const Entitlement& entitlement, Instant now);
Json toJson(const std::vector<Entitlement>& entitlements, Instant now);
Grant readGrant(Fields& fields);
EntitlementUpdate readEntitlementUpdate(Fields& fields);

bool planIncludes(const Tenant& tenant, const Product& product);

// The rules. Each takes the tenant's present row for the product, if any, and returns what it is to become.

Entitlement grant(Change& change, const Tenant& tenant, const Product& product, const Entitlement* present,
                  const Grant& request);

/// `terms` lets a file carry a running trial over with its end and config, if forced even where none is offered.
Entitlement trial(Change& change, const Tenant& tenant, const Product& product, const Entitlement* present,
                  const Grant& terms = {});

Entitlement revoke(Change& change, Entitlement present, std::string_view reason = {});

/// Revokes a product that the tenant's plan gives, which then stays blocked until `resetEntitlement`.
Entitlement block(Change& change, const Tenant& tenant, const std::string& product, const Entitlement* present,
                  std::string_view reason = {});

/// Records `entitlement.expired` if it is due, and notes that in the row. False if it is not.
bool settleExpiry(Change& change, Entitlement& entitlement);

// The same rules on the stored rows. What they return is resolved against the plan.

std::vector<Entitlement> listEntitlements(const View& view, TenantId tenantId);
Entitlement grantEntitlement(Change& change, TenantId tenantId, const std::string& product, const Grant& request);

/// Only a live one can be changed. A trial stays a trial, and so keeps an end.
Entitlement updateEntitlement(Change& change, TenantId tenantId, const std::string& product,
                              const EntitlementUpdate& update);
Entitlement startTrial(Change& change, TenantId tenantId, const std::string& product);
Entitlement revokeEntitlement(Change& change, TenantId tenantId, const std::string& product,
                              std::string_view reason = {});

/// Leaves the product to the plan: it lifts a block, and ends a grant or a trial of the tenant's own.
Entitlement resetEntitlement(Change& change, TenantId tenantId, const std::string& product);

const Entitlement* findEntitlement(const std::vector<Entitlement>& entitlements, std::string_view product);

} // namespace tenantctl
