#pragma once

#include "core/verify/verdict.hpp"
#include "serve/http/message.hpp"

#include <optional>
#include <string>

// What a gateway asks to have checked. A parameter that is misspelt, empty or in the wrong place is refused: ignoring
// it would drop a check that the gateway means to make.

namespace tenantctl {

std::string_view keyUnderTest(const http::Request& request);

/// The parameters are in the query.
VerifyRequest readForwardAuthRequest(const http::Request& request);

/// Those parameters alone. If it returns, the query alone has decided what.
VerifyRequest readForwardAuthQuery(const http::Request& request);

/// The path and query are the client's, so each parameter is a header: `X-Tenantctl-` and its name.
VerifyRequest readExtAuthzRequest(const http::Request& request);

/// A header that is none of the four which tell a product who calls, but that it may read as one: PHP and WSGI take
/// `X_Tenant_Id` and `X.Tenant.Id` for `X-Tenant-Id`, while a gateway replaces the exact name alone.
std::optional<std::string> lookalikeHeader(const http::Request& request);

/// Whether forward-auth's query has `bad_token=503`.
bool asksForBadTokenAs503(const http::Request& request);

/// For the routes that take their parameters elsewhere.
void refuseParameterHeaders(const http::Request& request);

} // namespace tenantctl
