#include "core/access/user_tokens.hpp"

#include "core/access/tokens.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/tenants.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

constexpr std::string_view userMarker = "tctl_user_";
constexpr std::string_view userPrefix = "user:";
constexpr std::size_t userSecretLength = 43;
constexpr std::size_t longestUserId = limits::text - userPrefix.size();

TokenId userTokenIdOf(const Digest& hash) {
    TokenId id;
    std::copy_n(hash.begin(), id.bytes.size(), id.bytes.begin());
    return id;
}

AuditEvent userTokenEvent(const char* action, const UserToken& token) {
    return {.action = action,
            .tenantId = token.tenantId,
            .targetId = token.user,
            .targetType = targets::user,
            .targetName = token.userName};
}

std::vector<UserToken> revokeMatching(Change& change, UserTokenFilter filter, std::string_view reason) {
    filter.liveAt = surelyReached(change.view());
    std::vector<UserToken> revoked = change.rows().userTokens().revoke(filter, change.now());
    std::ranges::sort(revoked, {}, &UserToken::id);
    for (const UserToken& token : revoked) {
        change.record(userTokenEvent(actions::userTokenRevoked, token),
                      Json::object({{"token_id", token.id}, {"reason", reason}}));
    }
    return revoked;
}

std::vector<Role> readRoles(Fields& fields) {
    std::vector<Role> roles;
    for (const std::string& name : fields.texts("roles").value_or(std::vector<std::string>{})) {
        if (const auto role = parseEnum<Role>(name); !role) {
            fields.checks().fail("roles", "has " + quote(name) + ", which is no role");
        } else if (std::ranges::find(roles, *role) == roles.end()) {
            roles.push_back(*role);
        }
    }
    return roles;
}

} // namespace

std::string mintUserToken() {
    return std::string(userMarker) + toBase64(randomBytes(32), Base64::urlSafe);
}

/// An operator's token may start alike by chance, but it is shorter.
bool looksLikeUserToken(std::string_view text) {
    return text.starts_with(userMarker) && text.size() == userMarker.size() + userSecretLength;
}

UserTokenCreate readUserTokenCreate(Fields& fields) {
    fields.require({"user_id", "roles"});
    return {.userId = fields.textOrEmpty("user_id"),
            .userName = fields.textOrEmpty("user_name"),
            .roles = readRoles(fields),
            .lifetime = fields.duration("lifetime").value_or(UserTokenCreate{}.lifetime)};
}

UserTokenFilter readUserTokenFilter(Fields& fields) {
    // An empty name must not widen what is revoked.
    const auto named = [&](std::string_view name) {
        const auto given = fields.text(name);
        if (given) {
            fields.checks().requiredText(name, *given);
        }
        return given.value_or("");
    };
    const std::string userId = named("user_id");
    return {.id = fields.id<TokenId>("id"),
            .tenantId = fields.id<TenantId>("tenant_id"),
            .user = userId.empty() ? "" : std::string(userPrefix) + userId,
            .issuedBy = named("issued_by")};
}

Json toJson(const UserToken& token) {
    return Json::object({{"id", token.id},
                         {"tenant_id", token.tenantId},
                         {"user_id", token.user.substr(std::min(userPrefix.size(), token.user.size()))},
                         {"user_name", token.userName},
                         {"roles", token.roles},
                         {"issued_by", token.issuedBy},
                         {"expires_at", token.expiresAt},
                         {"revoked_at", token.revokedAt},
                         {"created_at", token.createdAt}});
}

UserToken issueUserToken(Change& change, const UserTokenCreate& request, const std::string& plaintext) {
    const Change::MerelyAdding adding(change);
    Checks checks;
    checks.requiredText("user_id", request.userId, longestUserId);
    checks.text("user_name", request.userName);
    checkRoles(checks, request.roles, true);
    checks.require(request.lifetime >= std::chrono::seconds(1) && request.lifetime <= longestUserToken, "lifetime",
                   "must be from 1s to 1d");
    checks.finish();
    requireBindable(change.view(), request.tenantId);

    const Digest hash = hashBoundToken(plaintext);
    const Instant now = change.now();
    UserToken token{.id = userTokenIdOf(hash),
                    .tenantId = request.tenantId,
                    .user = std::string(userPrefix) + request.userId,
                    .userName = request.userName,
                    .roles = request.roles,
                    .hash = hash,
                    .issuedBy = change.actor().caller,
                    .expiresAt = now + request.lifetime,
                    .createdAt = now};
    change.rows().userTokens().insert(token);
    change.record(userTokenEvent(actions::userTokenCreated, token),
                  Json::object({{"token_id", token.id}, {"roles", token.roles}, {"expires_at", token.expiresAt}}));
    return token;
}

std::vector<UserToken> revokeUserTokens(Change& change, UserTokenFilter filter, std::string_view reason) {
    Checks checks;
    checks.require(filter.id || filter.tenantId || !filter.issuedBy.empty(), "id, tenant_id or issued_by",
                   "is required");
    checks.finish();
    if (filter.tenantId) {
        getTenant(change.view(), *filter.tenantId);
    }
    return revokeMatching(change, std::move(filter), reason);
}

std::vector<UserToken> revokeAllUserTokens(Change& change, std::string_view reason) {
    return revokeMatching(change, {}, reason);
}

TokenId userTokenId(std::string_view plaintext) {
    return userTokenIdOf(hashBoundToken(plaintext));
}

Caller userTokenHolder(const View& view, std::string_view plaintext) {
    return userTokenHolder(view.rows.userTokens().find(userTokenId(plaintext)), plaintext, view.now);
}

Caller userTokenHolder(const std::optional<UserToken>& token, std::string_view plaintext, Instant now) {
    if (!token || !equalInConstantTime(token->hash, hashBoundToken(plaintext)) || !token->liveAt(now)) {
        throw Error(ErrorCode::unauthorized, "the user token is unknown, revoked or expired");
    }
    return {.name = token->user,
            .displayName = token->userName,
            .roles = token->roles,
            .expiresAt = token->expiresAt,
            .boundTo = std::vector{token->tenantId.str()}};
}

void forgetExpiredUserTokens(const Registry& registry) {
    constexpr std::int64_t batch = 5000;
    const auto removeBatch = [](const View& view) {
        return view.rows.userTokens().removeExpiredBefore(surelyReached(view), batch);
    };
    while (registry.sweep("user tokens", removeBatch) == batch) {}
}

} // namespace tenantctl
