#pragma once

#include "core/runtime/clock.hpp"
#include "core/verify/verdict.hpp"
#include "serve/http/message.hpp"

namespace tenantctl {

/// `RateLimit-Policy` and `RateLimit`, as in the IETF's draft 10, and `Retry-After` where waiting helps. A verdict
/// that met no limit gets none of them, and a hidden meter is in no policy.
void addLimitHeaders(http::Response& response, const Verdict& verdict, Instant now,
                     const std::vector<std::string>& hiddenMeters);

} // namespace tenantctl
