#pragma once

#include "serve/call.hpp"

namespace tenantctl::handlers {

Response grantCredit(const Call& call);
Response listCredits(const Call& call);
Response voidCredit(const Call& call);

Response listStatements(const Call& call);
Response getStatement(const Call& call);
Response proveStatement(const Call& call);

} // namespace tenantctl::handlers
