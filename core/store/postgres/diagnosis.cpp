#include "core/store/postgres/diagnosis.hpp"

#include "core/base/text.hpp"
#include "core/model/event_hash.hpp"
#include "core/model/upgrade.hpp"
#include "core/runtime/clock.hpp"
#include "core/store/postgres/migrations.hpp"
#include "core/store/postgres/privileges.hpp"
#include "core/store/postgres/standby.hpp"
#include "core/store/postgres/tables.hpp"
#include "core/store/postgres/upgrade.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::postgres {
namespace {

using namespace std::chrono_literals;

std::string selectText(Connection& db, const Sql& sql) {
    return db.selectFirst(sql, std::mem_fn(&Row::text)).value_or("");
}

std::string setting(Connection& db, const std::string& name) {
    return selectText(db, {"SELECT current_setting(?)", {name}});
}

} // namespace

Finding checkConnection(Connection& db) {
    return {Health::ok, selectText(db, {"SELECT format('Postgres %s, database %s, user %s', "
                                        "split_part(current_setting('server_version'), ' ', 1), "
                                        "current_database(), current_user)"})};
}

Finding checkWritable(Connection& db) {
    if (db.selectInteger({"SELECT pg_is_in_recovery()::int"}) == 1) {
        return {Health::failed, "this server is a standby",
                "Connect to the primary, or list all hosts and add target_session_attrs=read-write."};
    }
    if (setting(db, "default_transaction_read_only") == "on") {
        return {Health::failed, "default_transaction_read_only is on", "Turn it off for this database and role."};
    }
    return {Health::ok, "a primary that takes writes"};
}

std::string databaseName(Connection& db) {
    return db.select({"SELECT current_database()"}, std::mem_fn(&Row::text)).at(0);
}

Finding checkFsync(Connection& db) {
    if (setting(db, "fsync") != "on") {
        return {Health::failed, "off: a power cut can lose or corrupt what was acknowledged",
                "Set fsync = on in postgresql.conf. If your service makes commits durable in its own way, as Neon "
                "does, set database.allow_fsync_off."};
    }
    return {Health::ok, "on"};
}

Finding checkSynchronousCommit(Connection& db) {
    if (const auto trouble = standbyTrouble(db)) {
        return {Health::failed, *trouble,
                "Bring the standby back, or change synchronous_standby_names. The commits that wait will then land."};
    }
    const std::string level = setting(db, "synchronous_commit");
    if (level == "off") {
        return {Health::warning, "off; tenantctl turns it on for its own writes",
                "Set synchronous_commit = on, so that other programs' writes are as safe."};
    }
    const bool waitsForStandby = level != "local" && !setting(db, "synchronous_standby_names").empty();
    if (!waitsForStandby && db.selectInteger({"SELECT count(*) FROM pg_stat_replication"}) > 0) {
        return {Health::warning, level + ", but standbys are asynchronous: a failover can undo a revocation",
                "Set synchronous_standby_names, with synchronous_commit = on."};
    }
    return {Health::ok, level + (waitsForStandby ? ", with a synchronous standby" : "")};
}

Finding checkClock(Connection& db) {
    const Instant before = Clock().now();
    const Instant theirs = db.selectFirst({"SELECT clock_timestamp()"}, std::mem_fn(&Row::instant)).value_or(before);
    const Duration difference = std::chrono::abs(theirs - std::clamp(theirs, before, std::max(before, Clock().now())));
    const std::string message = fmt::format("{} ms from the database's", difference / 1ms);
    if (difference < 1s) {
        return {Health::ok, message};
    }
    return {difference < 1min ? Health::warning : Health::failed, message,
            "Run NTP on both hosts: expiry is judged by this host's clock."};
}

Finding checkSchema(Connection& db) {
    requireCurrentSchema(db);
    return {Health::ok, fmt::format("version {}", latestSchemaVersion())};
}

Finding checkUpgrade(Connection& db) {
    if (!isUpgradeFinished(db)) {
        return {Health::warning, "it is not finished, so what an older release would misread is refused",
                howToFinishUpgrade};
    }
    if (const auto older = olderServers(db); !older.empty()) {
        return {Health::warning, "it is finished, but an older server is connected: " + join(older, ", "),
                "Upgrade or stop that server. It can misread what newer ones store."};
    }
    return {Health::ok, fmt::format("finished: the database needs {} or later", oldestBinaryOnceFinished)};
}

Finding checkPrivileges(Connection& db) {
    if (const auto missing = missingGrants(db); !missing.empty()) {
        std::vector<std::string> statements(missing.size());
        std::ranges::transform(missing, statements.begin(), &MissingGrant::statement);
        const std::string message = "this role lacks some on " + plural(std::ssize(missing), "table");
        if (std::ranges::any_of(missing, &MissingGrant::essential)) {
            return {Health::failed, message, join(statements, "\n")};
        }
        return {Health::warning, message + " that came after 1.0.0",
                "Run tenantctl db migrate as the schema's owner, or:\n" + join(statements, "\n")};
    }
    const bool owns = db.selectInteger({"SELECT pg_has_role(relowner, 'USAGE')::int FROM pg_class WHERE oid = "
                                        "'tenantctl.audit_events'::regclass"}) == 1;
    return {Health::ok, owns ? "all, as the schema's owner" : "enough to serve"};
}

Finding checkRowSecurity(Connection& db) {
    const auto tables = [&](std::string_view condition) {
        return db.select({fmt::format("SELECT format('tenantctl.%I', relname) FROM pg_class WHERE relrowsecurity "
                                      "AND relnamespace = 'tenantctl'::regnamespace AND {} ORDER BY 1",
                                      condition)},
                         std::mem_fn(&Row::text));
    };
    const std::vector<std::string> guarded = tables("true");
    if (guarded.empty()) {
        return {Health::ok, "off on every table"};
    }
    std::string advice = "Give the roles of tenantctl BYPASSRLS, or run as the schema's owner:";
    for (const std::string& table : guarded) {
        advice += fmt::format("\nALTER TABLE {} DISABLE ROW LEVEL SECURITY;", table);
    }
    if (const auto applying = tables("row_security_active(oid)"); !applying.empty()) {
        return {Health::failed, "it applies to this role, which therefore cannot use " + join(applying, ", "), advice};
    }
    return {Health::warning, "it is on for " + join(guarded, ", ") + "; this role is exempt, but others may not be",
            advice};
}

Finding checkSequences(Connection& db) {
    const auto repairs = db.select({"SELECT tenantctl.sequence_repairs()"}, std::mem_fn(&Row::text));
    if (!repairs.empty()) {
        return {Health::failed, plural(std::ssize(repairs), "sequence") + " behind, as after logical replication",
                "Run as the schema's owner:\n" + join(repairs, "\n")};
    }
    return {Health::ok, "ahead of their tables"};
}

Finding checkTriggers(Connection& db) {
    // Those that a later migration adds count only while they exist.
    constexpr std::int64_t fewest = 19;
    const auto count = [&](std::string_view condition) {
        return db.selectInteger({fmt::format("SELECT count(*) FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid "
                                             "WHERE pronamespace = 'tenantctl'::regnamespace AND {}",
                                             condition)});
    };
    const std::int64_t expected = std::max(fewest, count("true"));
    if (const std::int64_t enabled = count("tgenabled IN ('O', 'A')"); enabled < expected) {
        return {Health::failed, fmt::format("{} of {} are disabled or gone", expected - enabled, expected),
                "Enable them with ALTER TABLE ... ENABLE ALWAYS TRIGGER, then run: tenantctl audit verify"};
    }
    return {Health::ok, "the log is append-only, and edits by hand are noticed"};
}

/// Debits lock counters all the time, so this looks for a transaction that goes on doing it.
Finding checkCounterLocks(Connection& db) {
    const auto lockers = [&] {
        return db.select(
            {"SELECT DISTINCT format('%s (transaction %s)', coalesce('backend ' || pid, 'a prepared one'), "
             "virtualtransaction) FROM pg_locks "
             "WHERE granted AND mode <> 'AccessShareLock' AND mode <> 'ShareUpdateExclusiveLock' "
             "AND relation = 'tenantctl.limit_counters'::regclass "
             "AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"},
            std::mem_fn(&Row::text));
    };
    std::vector<std::string> lasting = lockers();
    for (const Duration end = Clock().uptime() + 3s; !lasting.empty() && Clock().uptime() < end;) {
        Clock().sleep(20ms);
        std::erase_if(lasting, [now = lockers()](const std::string& one) { return !contains(now, one); });
    }
    if (!lasting.empty()) {
        return {Health::failed, "kept locked by " + join(lasting, ", ") + ", so calls that need them are unavailable",
                "Let that transaction end, or end it with pg_terminate_backend."};
    }
    return {Health::ok, "no transaction keeps any locked"};
}

Finding checkChainHead(Connection& db) {
    SentAhead none;
    const auto events = eventTable({db, false, none});
    const ChainHead head = events->head();
    const auto newest = events->list({}, Order::desc, 1);
    const bool sound = newest.empty() ? head.id == 0
                                      : newest.front().id == head.id && newest.front().hash == head.hash &&
                                            hashEvent(newest.front()) == head.hash;
    if (!sound) {
        return {Health::failed, fmt::format("the newest event does not match the head, event {}", head.id),
                "Find the damage: tenantctl audit verify"};
    }
    return {Health::ok, head.id == 0 ? "the log is empty" : fmt::format("event {}", head.id)};
}

} // namespace tenantctl::postgres
