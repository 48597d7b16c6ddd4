#pragma once

#include "core/change.hpp"
#include "core/journal/intent.hpp"
#include "core/metering/block.hpp"

#include <vector>

namespace tenantctl {

/// Books the calls as a part of the change, for commands and for what is all or nothing. Each then has its result. It
/// returns the limits that they have used up, for `recordReached` once the change has committed.
std::vector<Reached> bookInTransaction(Change& change, std::vector<OwnedCall>& calls);

/// The same for one call.
JournalCall bookInTransaction(Change& change, OwnedCall call);

} // namespace tenantctl
