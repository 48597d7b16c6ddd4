#include "core/store/postgres/migrations.hpp"

#include "core/embedded.hpp"
#include "core/store/postgres/tables.hpp"

#include <fmt/core.h>

namespace tenantctl::postgres {
namespace {

/// A query, because `to_regclass` may answer from a cache that predates the lock we have just waited for.
bool hasVersionTable(Connection& db) {
    return db.selectInteger({"SELECT count(*) FROM pg_class WHERE relname = 'migrations' "
                             "AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = 'tenantctl')"}) > 0;
}

std::int64_t supportedVersion(Connection& db) {
    const std::int64_t version = db.selectInteger({"SELECT max(version) FROM tenantctl.migrations"});
    if (version > latestSchemaVersion()) {
        throw Error(ErrorCode::unavailable,
                    fmt::format("the database has schema version {}, which is newer than this tenantctl's {}", version,
                                latestSchemaVersion()),
                    "Upgrade tenantctl.");
    }
    return version;
}

void createVersionTable(Connection& db) {
    if (db.selectInteger({"SELECT count(*) WHERE current_setting('server_encoding') = 'UTF8'"}) == 0) {
        throw Error(ErrorCode::unavailable, "the database's encoding is not UTF8",
                    "Create it with: createdb -E UTF8 -T template0");
    }
    // IF NOT EXISTS would still need the right to create schemas, which a role that was given one may lack.
    if (db.selectInteger({"SELECT count(*) FROM pg_namespace WHERE nspname = 'tenantctl'"}) == 0) {
        db.runScript("CREATE SCHEMA tenantctl");
    }
    db.runScript("CREATE TABLE tenantctl.migrations (version integer PRIMARY KEY, name text NOT NULL, applied_at "
                 "timestamptz NOT NULL)");
}

std::optional<Migration> applyNext(Connection& db) {
    takeNamedLock(db, "migrations", Lock::exclusive);
    if (!hasVersionTable(db)) {
        createVersionTable(db);
    }
    const std::int64_t version = supportedVersion(db);
    if (version == latestSchemaVersion()) {
        return std::nullopt;
    }
    const EmbeddedFile& file = embeddedMigrations()[static_cast<std::size_t>(version)];
    db.runScript(std::string(file.text));
    return db.selectFirst(
        {"INSERT INTO tenantctl.migrations VALUES (?, ?, now()) RETURNING *", {version + 1, std::string(file.name)}},
        [](Row& row) { return Migration{row.integer(), row.text(), row.instant()}; });
}

} // namespace

std::int64_t latestSchemaVersion() {
    return std::ssize(embeddedMigrations());
}

std::vector<Migration> listMigrations(Connection& db) {
    std::vector<Migration> migrations;
    if (hasVersionTable(db)) {
        migrations = db.select({"SELECT version, name, applied_at FROM tenantctl.migrations ORDER BY version"},
                               [](Row& row) { return Migration{row.integer(), row.text(), row.instant()}; });
    }
    for (std::size_t index = migrations.size(); index < embeddedMigrations().size(); ++index) {
        migrations.push_back(
            {static_cast<std::int64_t>(index) + 1, std::string(embeddedMigrations()[index].name), std::nullopt});
    }
    return migrations;
}

void requireCurrentSchema(Connection& db) {
    if (const std::int64_t version = supportedVersion(db); version < latestSchemaVersion()) {
        throw Error(ErrorCode::unavailable,
                    fmt::format("the database has schema version {}, and this tenantctl needs {}", version,
                                latestSchemaVersion()),
                    "Run: tenantctl db migrate");
    }
}

std::vector<Migration> migrate(PostgresStore& store) {
    std::vector<Migration> applied;
    for (;;) {
        std::optional<Migration> next;
        store.transact(Access::write, Pace::bulk, [&](Connection& db) { next = applyNext(db); });
        if (!next) {
            return applied;
        }
        applied.push_back(*next);
    }
}

} // namespace tenantctl::postgres
