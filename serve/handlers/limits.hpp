#pragma once

#include "serve/call.hpp"

namespace tenantctl::handlers {

Response setLimit(const Call& call);
Response topUpLimit(const Call& call);
Response listLimits(const Call& call);
Response listFullestLimits(const Call& call);
Response releaseLimits(const Call& call);
Response removeLimit(const Call& call);
Response sumUsage(const Call& call);

} // namespace tenantctl::handlers
