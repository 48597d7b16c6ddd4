#include "core/access/user_tokens.hpp"
#include "core/base/reason.hpp"
#include "serve/handlers/handlers.hpp"

namespace tenantctl {

Response handlers::whoAmI(const Call& call) {
    const Caller anonymous{.name = "anonymous", .roles = {Role::admin}};
    return json(200, describeCaller(call.caller() ? *call.caller() : anonymous, call.boundary().get()));
}

Response handlers::issueUserToken(const Call& call) {
    const UserTokenCreate request = call.body([](Fields& fields) {
        UserTokenCreate given = readUserTokenCreate(fields);
        given.tenantId = requiredTenantId(fields);
        return given;
    });
    // Otherwise `provision` could write to the log through a token of its own making.
    if (std::ranges::count(request.roles, Role::auditWrite) > 0 && call.caller() &&
        !call.caller()->may(Role::auditWrite)) {
        throw Error(ErrorCode::forbidden, "only a caller that has the role audit-write can hand it on");
    }
    const std::string plaintext = mintUserToken();
    return call.write([&](Change& change) {
        const UserToken token = tenantctl::issueUserToken(change, request, plaintext);
        return Outcome(json(201, Json::object({{"token", toJson(token)}, {"plaintext", plaintext}})),
                       errorResponse({ErrorCode::conflict, "this request already made the token " + token.id.str() +
                                                               ", whose plaintext cannot be shown again"}));
    });
}

Response handlers::revokeUserTokens(const Call& call) {
    const auto request =
        call.body([](Fields& fields) { return std::pair(readUserTokenFilter(fields), readReason(fields)); });
    return call.write([&](Change& change) {
        const auto revoked = tenantctl::revokeUserTokens(change, request.first, request.second);
        return json(200, Json::object({{"revoked", revoked.size()}}));
    });
}

} // namespace tenantctl
