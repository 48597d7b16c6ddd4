#include "core/store/postgres/migrations.hpp"

#include "core/base/text.hpp"
#include "core/embedded.hpp"
#include "core/model/lease.hpp"
#include "core/model/upgrade.hpp"
#include "core/store/postgres/privileges.hpp"
#include "core/store/postgres/tables.hpp"
#include "core/store/postgres/upgrade.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <thread>

namespace tenantctl::postgres {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view firstRelease = "1.0.0";

// Everybody queues behind a migration that waits for a table, so it soon steps back and tries again later.
constexpr auto lockTurn = 200ms;
constexpr auto pauseAfterTurn = 700ms;
constexpr auto lockPatience = 10min;

std::vector<std::int64_t> releaseNumbers(std::string_view release) {
    std::vector<std::int64_t> numbers;
    for (const std::string& part : split(release, ".")) {
        numbers.push_back(parseInteger(part).value_or(0));
    }
    return numbers;
}

Migration embeddedMigration(std::int64_t version) {
    const EmbeddedFile& file = embeddedMigrations()[static_cast<std::size_t>(version - 1)];
    constexpr std::string_view label = "-- Oldest binary: ";
    const std::string_view line = file.text.substr(0, file.text.find('\n'));
    if (version > 1 && !line.starts_with(label)) {
        throw Error(ErrorCode::internal, fmt::format("{} does not state its oldest binary", file.name));
    }
    return {.version = version,
            .name = std::string(file.name),
            .oldestBinary = std::string(version > 1 ? line.substr(label.size()) : firstRelease)};
}

/// A query, because `to_regclass` may answer from a cache that predates the lock we have just waited for.
std::vector<std::string> versionTables(Connection& db) {
    return db.select({"SELECT relname FROM pg_class WHERE relname IN ('migrations', 'migration_history') "
                      "AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = 'tenantctl')"},
                     std::mem_fn(&Row::text));
}

/// sql/002_history.sql says why there are two tables.
std::vector<Migration> appliedMigrations(Connection& db) {
    const std::size_t tables = versionTables(db).size();
    if (tables == 0) {
        return {};
    }
    return db.select({tables == 1
                          ? "SELECT version, name, applied_at, NULL FROM tenantctl.migrations ORDER BY 1"
                          : "SELECT version, name, applied_at, oldest_binary FROM tenantctl.migration_history "
                            "UNION ALL SELECT version, name, applied_at, NULL FROM tenantctl.migrations "
                            "WHERE version NOT IN (SELECT version FROM tenantctl.migration_history) ORDER BY 1"},
                     [](Row& row) { return Migration{row.integer(), row.text(), row.instant(), row.text()}; });
}

std::int64_t supportedVersion(Connection& db) {
    const std::vector<Migration> applied = appliedMigrations(db);
    const auto barrier = std::find_if_not(applied.rbegin(), applied.rend(), std::mem_fn(&Migration::suitsThisBinary));
    if (barrier != applied.rend()) {
        throw Error(ErrorCode::unavailable,
                    fmt::format("the database has schema version {}, which is newer than this tenantctl's {}",
                                applied.back().version, latestSchemaVersion()),
                    barrier->oldestBinary.empty()
                        ? "Upgrade tenantctl."
                        : fmt::format("Upgrade tenantctl to {} or later.", barrier->oldestBinary));
    }
    return applied.empty() ? 0 : applied.back().version;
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

Migration applyMigration(Connection& db, std::int64_t version) {
    Migration migration = embeddedMigration(version);
    db.runScript(std::string(embeddedMigrations()[static_cast<std::size_t>(version - 1)].text));
    if (version == 1 || migration.oldestBinary != firstRelease) {
        db.run({"INSERT INTO tenantctl.migrations VALUES (?, ?, now())", {version, migration.name}});
    }
    if (version > 1) {
        db.run({"INSERT INTO tenantctl.migration_history VALUES (?, ?, now(), ?)",
                {version, migration.name, migration.oldestBinary}});
    }
    migration.appliedAt = db.selectFirst({"SELECT now()"}, std::mem_fn(&Row::instant));
    return migration;
}

struct Step {
    std::vector<Migration> applied;
    std::vector<std::string> grants;
    bool isLast = false;
};

/// A database in use takes one migration a transaction, so that locks are short. A new one takes them all, and
/// starts with its upgrade finished.
Step takeStep(Connection& db) {
    if (versionTables(db).empty()) {
        createVersionTable(db);
    }
    const std::int64_t version = supportedVersion(db);
    const std::int64_t last = version == 0 ? latestSchemaVersion() : std::min(version + 1, latestSchemaVersion());
    Step step{.isLast = last == latestSchemaVersion()};
    for (std::int64_t next = version + 1; next <= last; ++next) {
        step.applied.push_back(applyMigration(db, next));
    }
    if (version == 0) {
        raiseOldestBinary(db);
        step.applied.back().oldestBinary = oldestBinaryOnceFinished;
    }
    step.grants = extendGrants(db);
    return step;
}

/// False if a table is locked.
bool tryToChangeSchema(PostgresStore& store, const std::function<void(Connection&)>& work) {
    try {
        store.transact(Access::write, Pace::bulk, [&](Connection& db) {
            takeNamedLock(db, "migrations", Lock::exclusive);
            // To servers a migration is another program: if it changes rows, they drop their caches.
            db.runScript(
                fmt::format("SET LOCAL lock_timeout = {}; SET LOCAL tenantctl.writer = 'off'", lockTurn.count()));
            work(db);
        });
    } catch (const Failure& failure) {
        if (failure.kind() != Failure::Kind::locked) {
            throw;
        }
        return false;
    }
    return true;
}

void changeSchemaWhenTablesAreFree(PostgresStore& store, const Warn& tell,
                                   const std::function<void(Connection&)>& work) {
    const auto deadline = std::chrono::steady_clock::now() + lockPatience;
    for (int turn = 1; !tryToChangeSchema(store, work); ++turn) {
        if (std::chrono::steady_clock::now() > deadline) {
            throw Error(ErrorCode::unavailable, "another transaction keeps a table that the migration must change",
                        "Find it in pg_stat_activity, let it end, and run tenantctl db migrate again.");
        }
        if (turn == 3) {
            tell("waiting for a table that another transaction holds, as a backup does; servers are not held up");
        }
        std::this_thread::sleep_for(pauseAfterTurn);
    }
}

} // namespace

bool Migration::suitsThisBinary() const {
    return version <= latestSchemaVersion() ||
           (!oldestBinary.empty() && releaseNumbers(oldestBinary) <= releaseNumbers(releaseVersion()));
}

std::int64_t latestSchemaVersion() {
    return std::ssize(embeddedMigrations());
}

std::vector<Migration> listMigrations(Connection& db) {
    std::vector<Migration> migrations = appliedMigrations(db);
    for (std::int64_t version = std::ssize(migrations) + 1; version <= latestSchemaVersion(); ++version) {
        migrations.push_back(embeddedMigration(version));
    }
    return migrations;
}

void requireCurrentSchema(Connection& db) {
    if (const std::int64_t version = supportedVersion(db); version < latestSchemaVersion()) {
        throw Error(ErrorCode::unavailable,
                    version == 0 ? "the database has no tenantctl schema yet"
                                 : fmt::format("the database has schema version {}, and this tenantctl needs {}",
                                               version, latestSchemaVersion()),
                    "Run: tenantctl db migrate");
    }
}

std::vector<Migration> migrate(PostgresStore& store, const Warn& tell) {
    std::vector<Migration> applied;
    for (Step step; !step.isLast;) {
        changeSchemaWhenTablesAreFree(store, tell, [&](Connection& db) { step = takeStep(db); });
        applied.insert(applied.end(), step.applied.begin(), step.applied.end());
        std::ranges::for_each(step.grants, tell);
    }
    if (!applied.empty() && applied.front().version > 1) {
        std::this_thread::sleep_for(leaseWait);
    }
    return applied;
}

bool finishUpgrade(PostgresStore& store, const Warn& tell) {
    bool wasFinished = false;
    changeSchemaWhenTablesAreFree(store, tell, [&](Connection& db) {
        requireCurrentSchema(db);
        wasFinished = isUpgradeFinished(db);
        if (!wasFinished) {
            requireNoOlderServer(db);
            // Short windows reuse their rows from here on, so no debit may be under way that does not know it.
            db.runScript("LOCK tenantctl.limit_counters IN SHARE MODE");
            raiseOldestBinary(db);
        }
    });
    return !wasFinished;
}

} // namespace tenantctl::postgres
