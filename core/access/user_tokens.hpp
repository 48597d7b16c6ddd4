#pragma once

#include "core/base/fields.hpp"
#include "core/registry.hpp"

// The tokens that a portal's backend hands to its users' browsers.

namespace tenantctl {

constexpr Duration longestUserToken = std::chrono::days(1);

struct UserTokenCreate {
    TenantId tenantId;
    std::string userId;
    std::string userName;
    std::vector<Role> roles;
    Duration lifetime = std::chrono::hours(1);
};

/// `tctl_user_` and 256 random bits.
std::string mintUserToken();
bool looksLikeUserToken(std::string_view text);

/// Everything but the tenant.
UserTokenCreate readUserTokenCreate(Fields& fields);
UserTokenFilter readUserTokenFilter(Fields& fields);
Json toJson(const UserToken& token);

/// It locks nothing and waits for no server.
UserToken issueUserToken(Change& change, const UserTokenCreate& request, const std::string& plaintext);

/// Ends the live tokens that match, and returns them. The filter must name an id, a tenant or an issuer.
std::vector<UserToken> revokeUserTokens(Change& change, UserTokenFilter filter, std::string_view reason = {});
std::vector<UserToken> revokeAllUserTokens(Change& change, std::string_view reason);

/// Throws `unauthorized` unless the token is live.
Caller userTokenHolder(const View& view, std::string_view plaintext);

/// The same, with the row of `userTokenId` in hand if there is one.
Caller userTokenHolder(const std::optional<UserToken>& token, std::string_view plaintext, Instant now);
TokenId userTokenId(std::string_view plaintext);

void forgetExpiredUserTokens(const Registry& registry);

} // namespace tenantctl
