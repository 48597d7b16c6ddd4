#pragma once

#include "core/store/postgres/connection.hpp"

// The second step of an upgrade: it shuts older binaries out, so that what they would misread can be stored.

namespace tenantctl::postgres {

bool isUpgradeFinished(Connection& db);

/// Where servers of an older release are connected right now, as far as this role can see.
std::vector<std::string> olderServers(Connection& db);

/// Throws if it can see a server of an older release. It watches for a second.
void requireNoOlderServer(Connection& db);

/// The schema must be the latest.
void raiseOldestBinary(Connection& db);

} // namespace tenantctl::postgres
