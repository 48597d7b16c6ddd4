#pragma once

#include "serve/cors.hpp"
#include "serve/routes.hpp"

#include <string>
#include <string_view>

// What every request and every answer has, whatever its route does.

namespace tenantctl {

/// The caller's own credential. `route` is null for a request that matched none.
std::string_view credentialOf(const http::Request& request, const Route* route);

/// A client's own id is kept if it is harmless. Ours is a counter from a random start, which costs no system call.
void assignRequestId(std::string& id, const http::Request& request);

void addCommonHeaders(http::Response& response, const http::Request& request, std::string_view requestId,
                      const CorsOrigins& cors);

} // namespace tenantctl
