#pragma once

#include "serve/call.hpp"

// The handlers for single events, and for what an outsider is given.

namespace tenantctl::handlers {

Response getEvent(const Call& call);
Response signedCheckpoint(const Call& call);
Response listSignedCheckpoints(const Call& call);
Response proveEvent(const Call& call);
Response proveConsistency(const Call& call);
Response exportTenant(const Call& call);

} // namespace tenantctl::handlers
