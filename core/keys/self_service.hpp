#pragma once

#include "core/change.hpp"

// What a customer may not do to its own keys. Each of these lets an operator pass.

namespace tenantctl {

/// Under the tenant's lock.
void requireRoomForKey(Change& change, TenantId tenantId);
void requireWithinKeysOfDay(Change& change, TenantId tenantId);

void requireOfferedScopes(const Actor& actor, const std::vector<std::string>& scopes);

/// Throws if a key, or its successor, would outlive an expiry that an operator set.
void requireWithinOperatorsExpiry(const Actor& actor, const ApiKey& present, std::optional<Instant> expiresAt);

/// The `tenantsExpiry` of a key, or of its successor, once the actor has named its expiry. An operator's expiry stays
/// an operator's when the customer shortens it.
std::optional<Instant> tenantsExpiryAfter(const Actor& actor, const ApiKey& present, std::optional<Instant> expiresAt);

/// Throws for an edit that would widen what an operator gave or undo what one did.
void requireOwnEdit(const Actor& actor, const ApiKey& present, const ApiKey& next);

} // namespace tenantctl
