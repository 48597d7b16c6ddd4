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
    const KeyFilter live{.tenantId = tenantId, .liveAt = change.now()};
    if (change.rows().scoped().keys().count(live, terms->mostLiveKeys) >= terms->mostLiveKeys) {
        throw Error(ErrorCode::conflict, fmt::format("a tenant can have at most {}; revoke one first",
                                                     plural(terms->mostLiveKeys, "live key")));
    }
}

void requireWithinKeysOfDay(Change& change, TenantId tenantId) {
    const std::optional<SelfService>& terms = change.actor().selfService;
    const KeyFilter recent{.tenantId = tenantId, .issuedByTenantSince = change.now() - std::chrono::days(1)};
    if (terms && change.rows().scoped().keys().count(recent, terms->keysInDay) >= terms->keysInDay) {
        throw Error(ErrorCode::limitExceeded,
                    fmt::format("a tenant can issue at most {} in 24 hours, rotations included; it can still revoke",
                                plural(terms->keysInDay, "key")));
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
