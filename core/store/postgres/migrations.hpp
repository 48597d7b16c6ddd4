#pragma once

#include "core/store/postgres/postgres_store.hpp"

namespace tenantctl::postgres {

struct Migration {
    std::int64_t version = 0;
    std::string name;
    std::optional<Instant> appliedAt;
};

/// The schema version that this binary works with.
std::int64_t latestSchemaVersion();

/// Those that this binary knows, and any that a newer one has applied.
std::vector<Migration> listMigrations(Connection& db);

/// Throws, saying what to do, unless the schema is exactly the latest.
void requireCurrentSchema(Connection& db);

/// Applies the pending migrations, each together with its version row, and returns them. Any number of processes
/// may do so at once. With nothing pending it needs no right to change the schema.
std::vector<Migration> migrate(PostgresStore& store);

} // namespace tenantctl::postgres
