#pragma once

#include "core/change.hpp"

// A tenant's billing periods. A period can be closed long after its end, so the row remembers what earlier ones went
// by.

namespace tenantctl {

/// `after` may have another anchor. The open period then keeps its start, or ends now if it is to restart.
Tenant withCycleMoved(Change& change, const Tenant& before, Tenant after, bool restarts);

/// To be called for each change that is stored. It took effect `at` that time.
Tenant withFormerTerms(const Tenant& before, Tenant after, Instant at);

struct PlannedPeriod {
    Instant start;
    Instant end;
    std::string plan; ///< At its last moment.
};

/// The one that follows those that are closed.
PlannedPeriod periodAfter(const Tenant& tenant, Instant closedUntil);

} // namespace tenantctl
