#include "core/keys/self_service.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"

#include <fmt/core.h>

namespace tenantctl {

void requireRoomForKey(Change& change, TenantId tenantId) {
    const std::optional<SelfService>& terms = change.actor().selfService;
    if (!terms) {
        return;
    }
    const auto live =
        change.rows().scoped().keys().list({.tenantId = tenantId, .liveAt = change.now()}, terms->mostLiveKeys + 1);
    if (std::ssize(live) >= terms->mostLiveKeys) {
        throw Error(ErrorCode::conflict, fmt::format("a tenant can have at most {}; revoke one first",
                                                     plural(terms->mostLiveKeys, "live key")));
    }
}

void requireOfferedScopes(const Actor& actor, const std::vector<std::string>& scopes) {
    for (const std::string& scope : scopes) {
        if (actor.selfService && !contains(actor.selfService->scopes, scope)) {
            throw Error(ErrorCode::forbidden, "only an operator can give a key the scope " + quote(scope));
        }
    }
}

void requireWithinOperatorsExpiry(const Actor& actor, const ApiKey& present, std::optional<Instant> expiresAt) {
    if (actor.isCustomer() && present.hasOperatorsExpiry() && expiresAt.value_or(Instant::max()) > present.expiresAt) {
        throw Error(ErrorCode::forbidden, "an operator set this key's expiry, and only an operator can extend it");
    }
}

std::optional<Instant> tenantsExpiryAfter(const Actor& actor, const ApiKey& present, std::optional<Instant> expiresAt) {
    return actor.isCustomer() && !present.hasOperatorsExpiry() ? expiresAt : std::nullopt;
}

void requireOwnEdit(const Actor& actor, const ApiKey& present, const ApiKey& next) {
    if (!actor.isCustomer()) {
        return;
    }
    if (present.suspendedAt && !present.suspendedByTenant && !next.suspendedAt) {
        throw Error(ErrorCode::forbidden, "an operator suspended this key, and only an operator can resume it");
    }
    if (!present.allowedIps.empty() && !present.fencedByTenant && next.allowedIps != present.allowedIps) {
        throw Error(ErrorCode::forbidden, "an operator set this key's addresses, and only an operator can change them");
    }
    // A longer life gives each of its scopes anew.
    const bool livesLonger = next.expiresAt.value_or(Instant::max()) > present.expiresAt.value_or(Instant::max());
    std::vector<std::string> given = next.scopes;
    std::erase_if(given, [&](const std::string& scope) { return !livesLonger && contains(present.scopes, scope); });
    requireOfferedScopes(actor, given);
    requireWithinOperatorsExpiry(actor, present, next.expiresAt);
}

} // namespace tenantctl
