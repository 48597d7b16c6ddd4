#pragma once

#include "core/store/postgres/connection.hpp"

namespace tenantctl {

enum class Health : std::uint8_t { ok, warning, failed };

constexpr auto enumNames(Health /*tag*/) {
    return std::array{"ok", "warning", "failed"};
}

struct Finding {
    Health health = Health::ok;
    std::string message;
    std::string advice;
};

} // namespace tenantctl

/// What `doctor` asks of the database. Each only reads.
namespace tenantctl::postgres {

std::string databaseName(Connection& db);

Finding checkConnection(Connection& db);
Finding checkWritable(Connection& db);
Finding checkFsync(Connection& db);
Finding checkSynchronousCommit(Connection& db);
Finding checkClock(Connection& db);
Finding checkSchema(Connection& db);
Finding checkUpgrade(Connection& db);
Finding checkPrivileges(Connection& db);
Finding checkRowSecurity(Connection& db);
Finding checkSequences(Connection& db);
Finding checkTriggers(Connection& db);
Finding checkCounterLocks(Connection& db);
Finding checkChainHead(Connection& db);

} // namespace tenantctl::postgres
