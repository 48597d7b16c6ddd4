#include "core/store/postgres/upgrade.hpp"

#include "core/base/text.hpp"
#include "core/model/upgrade.hpp"
#include "core/store/postgres/tables.hpp"

#include <fmt/core.h>

#include <thread>

namespace tenantctl::postgres {

/// Those that wait for our lock, as sql/019_upgrade_steps.sql makes them, and those that renewed their lease last and
/// have stalled since. Only a role that may read their statements sees the second kind.
std::vector<std::string> olderServers(Connection& db) {
    db.runScript("SELECT pg_stat_clear_snapshot()");
    return db.select(
        {"SELECT concat('backend ', pid, ' of the role ', usename, ' from ' || host(client_addr)) "
         "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() "
         "AND (query LIKE 'SET LOCAL %FROM tenantctl.news_since(%' OR pid IN (SELECT pid FROM pg_locks "
         "WHERE locktype = 'advisory' AND NOT granted "
         "AND (classid::bigint << 32) | objid::bigint = hashtextextended('tenantctl older servers', 0))) ORDER BY pid"},
        std::mem_fn(&Row::text));
}

bool isUpgradeFinished(Connection& db) {
    return db.selectInteger(
               {"SELECT tenantctl.is_upgrade_finished(?)::int", {std::string(oldestBinaryOnceFinished)}}) == 1;
}

void requireNoOlderServer(Connection& db) {
    using namespace std::chrono_literals;
    takeNamedLock(db, "older servers", Lock::exclusive);
    for (const auto end = std::chrono::steady_clock::now() + 1s; std::chrono::steady_clock::now() < end;) {
        if (const auto seen = olderServers(db); !seen.empty()) {
            throw Error(ErrorCode::conflict,
                        fmt::format("a server older than {} is still connected, so the upgrade was not finished: {}",
                                    oldestBinaryOnceFinished, join(seen, ", ")),
                        "Upgrade or stop it, and run this again. A pooler may keep its connection for a while.");
        }
        std::this_thread::sleep_for(5ms);
    }
}

void raiseOldestBinary(Connection& db) {
    // 1.0.0 reads only the second table.
    db.run(
        {"WITH raised AS (UPDATE tenantctl.migration_history SET oldest_binary = ? "
         "WHERE version = (SELECT max(version) FROM tenantctl.migration_history) RETURNING version, name, applied_at) "
         "INSERT INTO tenantctl.migrations SELECT * FROM raised ON CONFLICT DO NOTHING",
         {std::string(oldestBinaryOnceFinished)}});
}

} // namespace tenantctl::postgres
