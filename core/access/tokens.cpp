#include "core/access/tokens.hpp"

#include "core/base/checks.hpp"
#include "core/base/text.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/tenants.hpp"

namespace tenantctl {
namespace {

constexpr std::string_view marker = "tctl_";

AuditEvent tokenEvent(const char* action, const OperatorToken& token) {
    return {.action = action,
            .tenantId = token.tenantId,
            .targetId = token.id.str(),
            .targetType = targets::token,
            .targetName = token.name};
}

/// In the order of issue. Several are live only during a rotation's grace period.
std::vector<OperatorToken> lockNamed(Change& change, const std::string& name) {
    change.rows().lockName("tokens", Lock::exclusive);
    auto tokens = change.rows().tokens().all();
    std::erase_if(tokens, [&](const OperatorToken& token) { return token.name != name; });
    return tokens;
}

Error noSuchToken(const std::string& name) {
    return {ErrorCode::notFound, "no token " + quote(name), "See them all: tenantctl token list"};
}

OperatorToken storeNewToken(Change& change, const TokenCreate& request, const MintedToken& minted) {
    OperatorToken token{.id = minted.id,
                        .name = request.name,
                        .roles = request.roles,
                        .hash = (request.tenantId ? hashBoundToken : hashToken)(minted.plaintext),
                        .expiresAt = request.expiresAt,
                        .createdAt = change.now(),
                        .tenantId = request.tenantId};
    change.rows().tokens().put(token);
    change.record(tokenEvent(actions::tokenCreated, token),
                  Json::object({{"roles", token.roles}, {"expires_at", token.expiresAt}}));
    return token;
}

void retire(Change& change, OperatorToken& token, Duration grace, TokenId successor) {
    if (grace > Duration::zero()) {
        token.expiresAt = std::min(change.now() + grace, token.expiresAt.value_or(Instant::max()));
    } else {
        token.revokedAt = change.now();
    }
    change.rows().tokens().put(token);
    change.record(
        tokenEvent(actions::tokenRotated, token),
        Json::object({{"replaced_by", successor}, {"ends_at", token.revokedAt ? token.revokedAt : token.expiresAt}}));
}

} // namespace

MintedToken mintToken() {
    return {TokenId::random(), std::string(marker) + toBase64(randomBytes(32), Base64::urlSafe)};
}

bool looksLikeToken(std::string_view text) {
    return text.starts_with(marker);
}

Digest hashToken(std::string_view plaintext) {
    Digest digest{};
    blake2b(digest, plaintext);
    return digest;
}

Digest hashBoundToken(std::string_view plaintext) {
    return hashToken("bound " + std::string(plaintext));
}

void checkRoles(Checks& checks, const std::vector<Role>& roles, bool isBound) {
    const auto has = [&](Role role) { return std::ranges::find(roles, role) != roles.end(); };
    checks.require(!roles.empty(), "roles", "must name at least one role");
    checks.require(!isBound || !has(Role::admin), "roles", "cannot have admin for one tenant; give tenant-admin");
    for (const Role role : roles) {
        checks.require(!isBound || !isLaterRole(role), "roles",
                       "cannot have " + std::string(nameOf(role)) + " for one tenant");
    }
    checks.require(isBound || !has(Role::tenantAdmin), "roles", "can have tenant-admin only together with a tenant");
}

void requireBindable(const View& view, TenantId id) {
    requireNotArchived(getTenant(view, id));
}

Json toJson(const OperatorToken& token) {
    return Json::object({{"id", token.id},
                         {"name", token.name},
                         {"roles", token.roles},
                         {"tenant_id", token.tenantId},
                         {"last_used_at", token.lastUsedAt},
                         {"expires_at", token.expiresAt},
                         {"revoked_at", token.revokedAt},
                         {"created_at", token.createdAt}});
}

std::vector<OperatorToken> listTokens(const View& view) {
    return view.rows.tokens().all();
}

std::vector<OperatorToken> listTokensWithLastUse(const View& view) {
    const auto uses = view.rows.tokens().lastUses();
    auto tokens = listTokens(view);
    for (OperatorToken& token : tokens) {
        if (const auto use = uses.find(token.id); use != uses.end()) {
            token.lastUsedAt = use->second;
        }
    }
    return tokens;
}

std::optional<OperatorToken> lockLiveToken(Change& change, const std::string& name) {
    const auto named = lockNamed(change, name);
    const auto live =
        std::find_if(named.rbegin(), named.rend(), [&](const auto& token) { return token.liveAt(change.now()); });
    return live == named.rend() ? std::nullopt : std::optional(*live);
}

OperatorToken issueToken(Change& change, const TokenCreate& request, const MintedToken& minted) {
    const Instant now = change.now();
    Checks checks;
    checks.identifier("name", request.name);
    checkRoles(checks, request.roles, request.tenantId.has_value());
    checks.require(!request.expiresAt || now < *request.expiresAt, "expires_at", "must be in the future");
    checks.finish();

    if (request.tenantId) {
        requireBindable(change.view(), *request.tenantId);
    }
    if (lockLiveToken(change, request.name)) {
        throw Error(ErrorCode::conflict, "a live token is already named " + quote(request.name),
                    "Choose another name, or revoke it: tenantctl token revoke " + request.name);
    }
    return storeNewToken(change, request, minted);
}

RotatedToken rotateToken(Change& change, const std::string& name, const TokenRotate& request,
                         const MintedToken& minted) {
    Checks checks;
    checks.require(!request.expiresAt || change.now() < *request.expiresAt, "expires_at", "must be in the future");
    checks.require(!request.expiresAt || !request.neverExpires, "never_expires", "cannot be combined with expires_at");
    checks.finish();

    auto named = lockNamed(change, name);
    if (named.empty()) {
        throw noSuchToken(name);
    }
    const bool wasRevoked = named.back().revokedAt.has_value();
    std::erase_if(named, [now = change.now()](const OperatorToken& token) { return !token.liveAt(now); });
    if (named.empty()) {
        throw Error(ErrorCode::conflict,
                    "token " + quote(name) + (wasRevoked ? " is revoked" : " is expired") + " and cannot be rotated",
                    "Issue a new one: tenantctl token issue " + name + " --role ROLE");
    }
    const auto expiresAt = request.expiresAt || request.neverExpires ? request.expiresAt : named.back().expiresAt;
    const OperatorToken next = storeNewToken(
        change, {.name = name, .roles = named.back().roles, .expiresAt = expiresAt, .tenantId = named.back().tenantId},
        minted);
    for (OperatorToken& token : named) {
        retire(change, token, request.grace, next.id);
    }
    return {named.back(), next};
}

OperatorToken revokeToken(Change& change, const std::string& name, std::string_view reason) {
    auto named = lockNamed(change, name);
    if (named.empty()) {
        throw noSuchToken(name);
    }
    for (OperatorToken& token : named) {
        if (token.liveAt(change.now()) || (&token == &named.back() && !token.revokedAt)) {
            token.revokedAt = change.now();
            change.rows().tokens().put(token);
            change.record(tokenEvent(actions::tokenRevoked, token), Json::object({{"reason", reason}}));
        }
    }
    return named.back();
}

} // namespace tenantctl
