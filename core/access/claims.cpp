#include "core/access/claims.hpp"

#include "core/base/checks.hpp"
#include "core/base/lists.hpp"
#include "core/base/text.hpp"

#include <algorithm>
#include <charconv>

namespace tenantctl {
namespace {

constexpr Duration leeway = std::chrono::seconds(10);

void require(bool holds, const std::string& otherwise) {
    if (!holds) {
        throw Error(ErrorCode::unauthorized, "the token " + otherwise);
    }
}

std::optional<Instant> timeClaim(const Json& claims, const std::string& name) {
    const Json* claim = claims.find(name);
    if (claim == nullptr) {
        return std::nullopt;
    }
    constexpr double lastSecond = 253'402'300'799;
    double seconds = -1;
    std::from_chars(claim->text().data(), claim->text().data() + claim->text().size(), seconds);
    require(claim->is(Json::Kind::number) && seconds >= 0 && seconds <= lastSecond, "has an unreadable " + name);
    return Instant(std::chrono::duration_cast<Duration>(std::chrono::duration<double>(seconds)));
}

/// A client's id may itself hold dots, so at each level every member is tried as the start of the path.
const Json* follow(const Json& object, std::string_view path) {
    if (const Json* whole = object.find(path)) {
        return whole;
    }
    for (const Json& member : object.items()) {
        if (path.starts_with(member.name() + ".")) {
            if (const Json* found = follow(member, path.substr(member.name().size() + 1))) {
                return found;
            }
        }
    }
    return nullptr;
}

std::vector<std::string> textsIn(const Json& list) {
    std::vector<std::string> texts;
    for (const Json& item : list.items()) {
        if (list.is(Json::Kind::array) && item.is(Json::Kind::string)) {
            texts.push_back(item.text());
        }
    }
    return texts;
}

bool hasSpacedRoles(const ClaimRules& rules) {
    return rules.spacedRoles || rules.rolesClaim == "scope" || rules.rolesClaim == "scp";
}

/// Whether an object's member says that its name is held, as in `{"admin": {...}}`. No answer if that is unclear.
std::optional<bool> affirmsName(const Json& member) {
    if (member.is(Json::Kind::string) || member.is(Json::Kind::number)) {
        return std::nullopt;
    }
    return member.is(Json::Kind::object) || !member.items().empty() || member == Json(true);
}

struct ClaimedRole {
    std::string name;
    std::optional<std::vector<std::string>> places; ///< Absent if it is held everywhere.
};

/// Zitadel writes `{"admin": {"ORGANIZATION": "its domain"}}`, and others `{"admin": ["acme"]}`.
std::vector<std::string> placesIn(const Json& role) {
    std::vector<std::string> places = textsIn(role);
    for (const Json& place : role.items()) {
        const bool namesDomain = place.is(Json::Kind::string) && !place.text().empty();
        if (role.is(Json::Kind::object) && affirmsName(place).value_or(namesDomain)) {
            places.push_back(place.name());
        }
    }
    return places;
}

/// A text is one name, spaces and all, unless the claim is known to be a list with spaces.
std::vector<ClaimedRole> claimedRolesIn(const Json& claims, const ClaimRules& rules) {
    std::vector<ClaimedRole> claimed;
    const Json* claim = follow(claims, rules.rolesClaim);
    if (claim == nullptr) {
        return claimed;
    }
    for (std::string& name :
         claim->is(Json::Kind::string) ? split(claim->text(), hasSpacedRoles(rules) ? " " : "") : textsIn(*claim)) {
        claimed.push_back({.name = std::move(name)});
    }
    // `{"admin": {}}` affirms a role, unless the other roles show that places belong there.
    const bool namesPlaces = std::ranges::any_of(claim->items(), [](const Json& one) { return !one.items().empty(); });
    for (const Json& member : claim->items()) {
        if (claim->is(Json::Kind::object) && affirmsName(member) == true) {
            const bool isEverywhere = member.is(Json::Kind::boolean) || !namesPlaces;
            claimed.push_back({member.name(), isEverywhere ? std::nullopt : std::optional(placesIn(member))});
        }
    }
    return claimed;
}

/// Keycloak writes `"acme"`, `["acme"]` or `{"acme": {...}}`. Whatever else is there names no tenant.
std::vector<std::string> tenantNamesIn(const Json& claim) {
    if (claim.is(Json::Kind::string)) {
        return {claim.text()};
    }
    std::vector<std::string> names;
    for (const Json& item : claim.items()) {
        if (claim.is(Json::Kind::object) && affirmsName(item) == true) {
            names.push_back(item.name());
        } else if (claim.is(Json::Kind::array) && !item.is(Json::Kind::array)) {
            std::ranges::move(tenantNamesIn(item), std::back_inserter(names));
        }
    }
    return names;
}

/// What stands before the path's first `*` is the claim, so a token is bound even if nothing in that fits the rest.
std::optional<std::vector<std::string>> tenantNamesAt(const Json& object, std::string_view path) {
    if (const Json* claim = follow(object, path)) {
        return tenantNamesIn(*claim);
    }
    const std::size_t star = path.find(".*");
    const Json* claim = star == std::string_view::npos ? nullptr : follow(object, path.substr(0, star));
    if (claim == nullptr) {
        return std::nullopt;
    }
    const std::string_view rest = path.substr(std::min(star + 3, path.size()));
    std::vector<std::string> names;
    for (const Json& item : claim->items()) {
        const auto found = rest.empty() ? tenantNamesIn(item) : tenantNamesAt(item, rest);
        std::ranges::copy(found.value_or(std::vector<std::string>{}), std::back_inserter(names));
    }
    return names;
}

/// `/tenants/acme` and its subgroup `/tenants/acme/admins` both name `acme`.
std::vector<std::string> tenantsOfGroups(const std::vector<std::string>& groups, std::string prefix) {
    prefix += prefix.starts_with('/') && !prefix.ends_with('/') ? "/" : "";
    std::vector<std::string> names;
    for (const std::string& group : groups) {
        if (group.starts_with(prefix)) {
            names.push_back(group.substr(prefix.size(), group.find('/', prefix.size()) - prefix.size()));
        }
    }
    removeRepeats(names);
    return names;
}

/// None if the token is not bound. Operators have groups too, so only a tenant's group binds.
std::optional<std::vector<std::string>> claimedTenants(const Json& claims, const ClaimRules& rules) {
    auto names = rules.tenantClaim.empty() ? std::nullopt : tenantNamesAt(claims, rules.tenantClaim);
    if (!names || rules.tenantGroupPrefix.empty()) {
        return names;
    }
    names = tenantsOfGroups(*names, rules.tenantGroupPrefix);
    return names->empty() ? std::nullopt : names;
}

/// Those of our roles that one of the provider's gives.
std::vector<Role> rolesNamed(const std::string& name, const ClaimRules& rules, bool isBound) {
    std::vector<Role> roles;
    if (!isBound && !rules.tenantClaim.empty() && !contains(rules.unboundRoles, name)) {
        return roles;
    }
    if (const auto own = parseEnum<Role>(name); own && !isLaterRole(*own) && rules.roleMapping.empty()) {
        roles.push_back(*own);
    }
    for (auto [entry, end] = rules.roleMapping.equal_range(name); entry != end; ++entry) {
        roles.push_back(entry->second);
    }
    // A customer's group can carry a role named admin, and an operator must not pass for a customer's admin.
    if (isBound) {
        std::ranges::replace(roles, Role::admin, Role::tenantAdmin);
        std::erase_if(roles, isLaterRole);
    } else {
        std::erase(roles, Role::tenantAdmin);
    }
    return roles;
}

/// The roles that count wherever the token reaches. An operator's places are the provider's own, and no tenants.
std::vector<Role> rolesIn(const Json& claims, const ClaimRules& rules) {
    const bool isBound = claimedTenants(claims, rules).has_value();
    std::vector<Role> roles;
    for (const ClaimedRole& claimed : claimedRolesIn(claims, rules)) {
        if (!isBound || !claimed.places) {
            std::ranges::copy(rolesNamed(claimed.name, rules, isBound), std::back_inserter(roles));
        }
    }
    return roles;
}

std::multimap<std::string, Role> placedRolesIn(const Json& claims, const ClaimRules& rules) {
    std::multimap<std::string, Role> placed;
    if (!claimedTenants(claims, rules)) {
        return placed;
    }
    for (const ClaimedRole& claimed : claimedRolesIn(claims, rules)) {
        for (const Role role : rolesNamed(claimed.name, rules, true)) {
            for (const std::string& place : claimed.places.value_or(std::vector<std::string>{})) {
                placed.emplace(place, role);
            }
        }
    }
    return placed;
}

std::optional<std::vector<std::string>> bindingIn(const Json& claims, const ClaimRules& rules) {
    if (auto names = claimedTenants(claims, rules)) {
        require(names->size() <= limits::listItems,
                "names more than " + std::to_string(limits::listItems) + " tenants");
        return names;
    }
    require(rules.tenantClaim.empty() || !rolesIn(claims, rules).empty(),
            "names no tenant, and has no role that oidc.unbound_roles lists");
    return std::nullopt;
}

/// RFC 9068 marks an access token in the header and Keycloak in the claims. Of the rest, only an ID token has
/// hashes of other tokens or a nonce.
void requireAccessToken(const Json& header, const Json& claims, const ClaimRules& rules) {
    const std::string declared = lowerAscii(header["typ"].text());
    const std::string kind = lowerAscii(claims["typ"].text());
    const std::string use = claims["token_use"].text();
    const bool markedAccess = declared == "at+jwt" || declared == "application/at+jwt" || kind == "bearer";
    const bool plainJwt = declared.empty() || declared == "jwt";
    const bool mayHaveNonce = markedAccess || (rules.allowsNonceWithScopes && !claims["scp"].text().empty());
    const bool hasIdClaims = claims.find("at_hash") != nullptr || claims.find("c_hash") != nullptr ||
                             (claims.find("nonce") != nullptr && !mayHaveNonce);
    require((markedAccess || plainJwt) && (kind.empty() || kind == "bearer") && (use.empty() || use == "access") &&
                !hasIdClaims,
            "is not an access token");
    require(claims.find("cnf") == nullptr, "is bound to its sender, which this server cannot check");
    require(header.find("crit") == nullptr, "needs an extension that this server lacks");
}

} // namespace

std::optional<std::string> rolesClaimWarning(const Json& claims, const ClaimRules& rules) {
    const std::string named = "the claim " + quote(rules.rolesClaim);
    const Json* claim = follow(claims, rules.rolesClaim);
    if (claim == nullptr || claim->is(Json::Kind::null)) {
        return "a token lacks " + named + ", and so has no role; see oidc.roles_claim";
    }
    const auto isReadable = [&](const Json& item) {
        return claim->is(Json::Kind::array) ? item.is(Json::Kind::string) : affirmsName(item).has_value();
    };
    if (claim->is(Json::Kind::number) || claim->is(Json::Kind::boolean) ||
        !std::ranges::all_of(claim->items(), isReadable)) {
        return named + " of a token cannot be read as names of roles, wholly or in part; see oidc.roles_claim";
    }
    if (claim->text().find(' ') != std::string::npos && !hasSpacedRoles(rules) && rolesIn(claims, rules).empty()) {
        return "a token's roles are one text with spaces, which counts as one name; if it is a list, set "
               "oidc.roles_space_separated";
    }
    return std::nullopt;
}

Caller callerFromClaims(const Json& header, const Json& claims, const ClaimRules& rules, Instant now) {
    requireAccessToken(header, claims, rules);
    require(claims["iss"] == Json(rules.issuer), "is from another issuer");
    require(claims["aud"] == Json(rules.audience) || contains(textsIn(claims["aud"]), rules.audience),
            "is for another audience");

    const auto expiry = timeClaim(claims, "exp");
    require(expiry.has_value(), "has no expiry");
    const Instant acceptedUntil = expiry.value_or(now) + leeway;
    require(now < acceptedUntil, "has expired");
    require(timeClaim(claims, "nbf").value_or(now) - leeway <= now, "is not valid yet");

    const std::string& subject = claims["sub"].text();
    require(!subject.empty() && countCharacters(subject) <= limits::text, "has no usable subject");
    return {.name = "oidc:" + subject,
            .displayName = std::string(firstCharacters(claims["preferred_username"].text(), limits::text)),
            .roles = rolesIn(claims, rules),
            .expiresAt = acceptedUntil,
            .boundTo = bindingIn(claims, rules),
            .placedRoles = placedRolesIn(claims, rules),
            .tenantSystem = rules.tenantSystem};
}

} // namespace tenantctl
