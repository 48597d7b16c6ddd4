#pragma once

#include "core/import/key_file.hpp"

namespace tenantctl {

/// The rule for a row whose key is here already. It records and returns the key with whatever in the row narrows it,
/// and warns of whatever would widen it.
ApiKey narrowKey(Change& change, const ApiKey& present, const KeyRow& row, FileProblems& problems);

} // namespace tenantctl
