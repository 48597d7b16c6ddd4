#pragma once

#include "core/base/json.hpp"
#include "core/model/token.hpp"

#include <map>

namespace tenantctl {

/// What an OIDC access token must say to be accepted.
struct ClaimRules {
    std::string issuer;
    std::string audience;

    /// A dotted path to the list of the provider's roles.
    std::string rolesClaim = "realm_access.roles";

    /// Which of the provider's roles gives which of ours. Empty, roles count under their own names.
    std::multimap<std::string, Role> roleMapping;

    /// Whether the claim, if it is a text, has several roles with spaces between them. `scope` and `scp` always do.
    bool spacedRoles = false;

    /// A dotted path to the tenants that a token is bound to. A part `*` stands for each item or member. Empty when no
    /// token is.
    std::string tenantClaim;

    /// With a `tenantClaim`, the only ones of the provider's roles that count in a token that lacks the claim.
    std::vector<std::string> unboundRoles;

    /// If it is set, the claim has this system's external ids, and no id or slug of ours.
    std::string tenantSystem;

    /// If it is set, the claim has groups, and only those that start with this name a tenant.
    std::string tenantGroupPrefix;

    /// Azure AD B2C puts a nonce into access tokens too, which then differ from its ID tokens by having `scp`.
    bool allowsNonceWithScopes = false;
};

/// Says why the token may have fewer roles than its issuer meant. It is one of a few texts, with nothing of the token.
std::optional<std::string> rolesClaimWarning(const Json& claims, const ClaimRules& rules);

/// Judges a token whose signature is already checked. Throws `unauthorized` with the reason.
Caller callerFromClaims(const Json& header, const Json& claims, const ClaimRules& rules, Instant now);

} // namespace tenantctl
