#pragma once

#include "core/base/progress.hpp"
#include "core/store/postgres/postgres_store.hpp"

namespace tenantctl::postgres {

struct Migration {
    std::int64_t version = 0;
    std::string name;
    std::optional<Instant> appliedAt;
    std::string oldestBinary; ///< The first release that works with it. Empty if it does not say.

    /// Whether this binary works on a database that has it.
    [[nodiscard]] bool suitsThisBinary() const;
};

/// The schema version that this binary needs.
std::int64_t latestSchemaVersion();

/// Those that this binary knows, and any that a newer one has applied.
std::vector<Migration> listMigrations(Connection& db);

/// Throws, saying what to do, if a migration is pending or a later one shuts this binary out.
void requireCurrentSchema(Connection& db);

/// Applies the pending migrations, each together with its version row and the grants on its tables, and returns
/// them. Any number of processes may do so at once. With nothing pending it needs no right to change the schema.
/// `tell` hears of waits and grants.
std::vector<Migration> migrate(PostgresStore& store, const Warn& tell = [](std::string_view /*news*/) {});

/// Follows `migrate`, and shuts older binaries out. It throws while it can see an older server, and returns false if
/// the upgrade was finished already.
bool finishUpgrade(PostgresStore& store, const Warn& tell);

} // namespace tenantctl::postgres
