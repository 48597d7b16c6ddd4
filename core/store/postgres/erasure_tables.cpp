#include "core/model/api_key.hpp"
#include "core/model/journal.hpp"
#include "core/model/token.hpp"
#include "core/store/postgres/audit_tables.hpp"
#include "core/store/postgres/records.hpp"
#include "core/store/postgres/schema.hpp"

#include <fmt/core.h>

#include <utility>

namespace tenantctl::postgres {
namespace {

Sql ofTenant(const ErasureScope& scope) {
    if (!scope.tenantId) {
        return {"true"};
    }
    return {"(tenant_id = ? OR target_id = ANY(?::text[]) OR project_id = ANY(?::uuid[]) OR id = ANY(?::bigint[]))",
            {scope.tenantId, scope.tenantsTraces(), scope.projectIds, scope.eventIds}};
}

/// Either the key or the event of its creation may be gone, so both are asked for its creator. The `|| ''` keeps
/// Postgres from walking the index of the registry's events instead of that of targets.
Sql ofActor(const ErasureScope& scope) {
    if (scope.isWholeTenant()) {
        return {"true"};
    }
    Sql sql(
        "(? IN (actor_id, caller) OR CASE WHEN origin <> 'registry' THEN false "
        "WHEN target_type = 'user' THEN target_id = ? WHEN target_type = 'apikey' THEN ? IN ("
        "(SELECT created_by FROM tenantctl.api_keys WHERE id = audit_events.target_id::uuid), "
        "(SELECT made.metadata ->> 'created_by' FROM tenantctl.audit_events AS made "
        "WHERE made.target_id = audit_events.target_id AND made.origin || '' = 'registry' ORDER BY made.id LIMIT 1)) "
        "END",
        {scope.actorId, scope.actorId, scope.actorId});
    return scope.alsoAsTarget ? sql.add(" OR target_id = ?)", {scope.actorId}) : sql.add(")");
}

Sql eventsInScope(const ErasureScope& scope) {
    return ofTenant(scope).add(" AND ").add(ofActor(scope));
}

Sql replaysInScope(const ErasureScope& scope) {
    const auto orHasTrace = [](const std::vector<std::string>& traces) {
        return Sql(" OR EXISTS (SELECT FROM unnest(?::text[]) AS trace WHERE strpos(body, trace) > 0))", {traces});
    };
    Sql sql(" FROM tenantctl.idempotency_keys WHERE true");
    if (scope.tenantId) {
        sql.add(" AND (?::uuid = ANY(tenants)", {scope.tenantId}).add(orHasTrace(scope.tenantsTraces()));
    }
    if (!scope.isWholeTenant()) {
        sql.add(" AND (caller = ? OR ? = ANY(people)", {scope.actorId, scope.actorId});
        sql.add(orHasTrace(scope.actorsTraces()));
    }
    return sql;
}

template <class Record> Sql namingActor(std::string_view table, const ErasureScope& scope) {
    return Sql(fmt::format(" FROM tenantctl.{} WHERE ? IN ({})", table, columnList<Record>(Trait::personal)),
               {scope.actorId})
        .where("tenant_id = ?", scope.tenantId);
}

Sql keysInScope(const ErasureScope& scope) {
    return namingActor<ApiKey>("api_keys", scope);
}

Sql userTokensInScope(const ErasureScope& scope) {
    return namingActor<UserToken>("user_tokens", scope);
}

Sql entriesNamingActor(const ErasureScope& scope) {
    return Sql(" WHERE strpos(metadata::text, ?) > 0", {Json(scope.actorId).dump()})
        .where("tenant_id = ?", scope.tenantId);
}

Sql slotsOfActor(const ErasureScope& scope) {
    return namingActor<Reservation>("reservations", scope);
}

Sql removalFromKeys(const ActorsCredentials& credentials) {
    Sql sql("UPDATE tenantctl.api_keys SET ");
    const char* separator = "";
    for (const std::string& column : columnsWith<ApiKey>(Trait::personal)) {
        sql.add(fmt::format("{0}{1} = nullif({1}, ?)", std::exchange(separator, ", "), column), {credentials.actorId});
    }
    return sql.add(" WHERE id = ANY(?::uuid[]) AND ? IN (" + columnList<ApiKey>(Trait::personal) + ")",
                   {credentials.keys, credentials.actorId});
}

std::vector<std::string> tablesOfCounts() {
    std::vector<std::string> names;
    for (const schema::Table& table : schema::tables) {
        if (table.ofTenant == schema::counts || table.ofTenant == schema::booked) {
            names.emplace_back(table.name);
        }
    }
    return names;
}

class ErasureTables final : public ErasureRows {
public:
    explicit ErasureTables(Connection& db) : db_(db) {}

    bool isPermitted() override {
        return db_.selectInteger({"SELECT pg_has_role(relowner, 'USAGE')::int FROM pg_class "
                                  "WHERE oid = 'tenantctl.audit_events'::regclass"}) == 1;
    }

    std::vector<AuditEvent> find(const ErasureScope& scope, EventRange range, std::int64_t limit) override {
        return db_.select(selectEvents()
                              .add("WHERE id BETWEEN ? AND ? AND ", {range.firstId, range.lastId})
                              .add(eventsInScope(scope))
                              .add(" ORDER BY id LIMIT ?", {limit}),
                          readEvent);
    }

    std::vector<EventId> stillWhole(const std::vector<EventId>& ids) override {
        return db_.select(
            {"SELECT id FROM tenantctl.audit_events WHERE id = ANY(?::bigint[]) AND erased_by IS NULL", {ids}},
            std::mem_fn(&Row::integer));
    }

    /// It runs under the chain head's lock, so it goes as one message. A 1.0.0 server learns what to drop from its
    /// cache by reading the registry's events, and may not have read these yet: it is made to drop everything.
    void erase(const std::vector<EventId>& ids, EventId record) override {
        std::vector<std::string> emptied = columnsWith<AuditEvent>(Trait::personal);
        std::erase(emptied, "metadata");
        db_.runScript(fmt::format(
            "SET LOCAL tenantctl.erasing = 'on'; "
            "WITH erased AS (UPDATE tenantctl.audit_events SET erased_by = {}, {} = NULL, "
            "metadata = CASE WHEN origin = 'registry' AND action IN ('audit.pruned', 'audit.erased') THEN metadata END "
            "WHERE id = ANY({}::bigint[]) RETURNING origin) "
            "UPDATE tenantctl.manual_edits SET count = count + 1 WHERE EXISTS (SELECT FROM erased WHERE origin = "
            "'registry')",
            record, join(emptied, " = NULL, "), db_.literal(ids)));
    }

    std::vector<Replay> findReplays(const ErasureScope& scope, const Replay& after, std::int64_t limit) override {
        return db_.select(
            Sql("SELECT " + selectionOf<Replay>())
                .add(replaysInScope(scope))
                .add(" AND (caller, key) > (coalesce(?, ''), coalesce(?, '')) ORDER BY caller, key LIMIT ?",
                     {after.caller, after.key, limit}),
            readRecord<Replay>);
    }

    ErasedCopies countCopies(const ErasureScope& scope) override {
        const auto count = [&](const Sql& rows) { return db_.selectInteger(Sql("SELECT count(*)").add(rows)); };
        ErasedCopies copies = overCopies(scope, count);
        if (!scope.isWholeTenant()) {
            copies.keys = count(keysInScope(scope));
            copies.userTokens = count(userTokensInScope(scope));
            copies.entries = count(Sql(" FROM tenantctl.usage_entries").add(entriesNamingActor(scope)));
            copies.slots = count(slotsOfActor(scope));
        }
        return copies;
    }

    ErasedCopies removeCopies(const ErasureScope& scope) override {
        if (scope.isWholeTenant()) {
            blankNotices(scope.tenantId.value_or(TenantId{}));
            // The cursor's lock waits for a closing, whose statement is then removed too.
            for (const char* table : {"deleted_names", "period_cursors", "period_looks"}) {
                db_.run({fmt::format("DELETE FROM tenantctl.{} WHERE tenant_id = ?", table), {scope.tenantId}});
            }
            // A last use that was being written while the tenant was deleted has outlived its key. A token's always
            // does.
            db_.run({"DELETE FROM tenantctl.api_key_usage WHERE NOT EXISTS (SELECT FROM tenantctl.api_keys WHERE id = "
                     "key_id)"});
            db_.run({"DELETE FROM tenantctl.operator_token_usage "
                     "WHERE NOT EXISTS (SELECT FROM tenantctl.operator_tokens WHERE id = token_id)"});
        }
        ErasedCopies removed = overCopies(scope, [&](const Sql& rows) { return db_.run(Sql("DELETE").add(rows)); });
        if (!scope.isWholeTenant()) {
            removed.entries =
                db_.run(Sql("UPDATE tenantctl.usage_entries SET metadata = ?", {std::string(erasedMetadata)})
                            .add(entriesNamingActor(scope)));
            removed.slots = freeSlotsOfActor(scope);
        }
        return removed;
    }

    ActorsCredentials findCredentials(const ErasureScope& scope, std::int64_t limit) override {
        ActorsCredentials found{.actorId = scope.actorId};
        const auto collect = [&](const Sql& rows, auto& ids) {
            db_.run(Sql("SELECT id, tenant_id").add(rows).add(" LIMIT ?", {limit}), [&](Row& row) {
                row.read(ids.emplace_back());
                row.read(found.tenants.emplace_back());
            });
        };
        collect(keysInScope(scope), found.keys);
        collect(userTokensInScope(scope), found.userTokens);
        return found;
    }

    /// A revocation of user tokens takes no tenant's lock, so waiting for one of its rows could deadlock.
    ErasedCopies removeActorFrom(const ActorsCredentials& credentials) override {
        return {.keys = db_.run(removalFromKeys(credentials)),
                .userTokens =
                    db_.run({"DELETE FROM tenantctl.user_tokens WHERE id IN (SELECT id FROM tenantctl.user_tokens "
                             "WHERE id = ANY(?::uuid[]) FOR UPDATE SKIP LOCKED)",
                             {credentials.userTokens}})};
    }

    std::vector<ProjectId> projectsNamedBy(TenantId tenant) override {
        return db_.select({"SELECT named FROM (SELECT DISTINCT project_id FROM tenantctl.audit_events "
                           "WHERE tenant_id = ? AND project_id IS NOT NULL) AS all_named (named) "
                           "WHERE coalesce((SELECT tenant_id FROM tenantctl.projects WHERE id = named), "
                           "(SELECT tenant_id FROM tenantctl.audit_events WHERE project_id = named "
                           "AND origin || '' = 'registry' ORDER BY id LIMIT 1), ?) = ?",
                           {tenant, tenant, tenant}},
                          [](Row& row) { return row.id<ProjectId>(); });
    }

    std::vector<std::string> peopleSpeltAs(const std::vector<std::string>& spellings, const ErasureScope& scope,
                                           EventRange range) override {
        return db_.select(
            Sql("SELECT DISTINCT person FROM tenantctl.audit_events, LATERAL (VALUES (actor_id), (caller COLLATE "
                "\"C\"), "
                "(CASE WHEN origin = 'registry' AND target_type = 'user' THEN target_id END)) AS people (person) "
                "WHERE id BETWEEN ? AND ? AND CASE WHEN lower(person) = ANY(?::text[]) "
                "OR lower(rtrim(split_part(person, ' (sudo by ', 2), ')')) = ANY(?::text[]) THEN ",
                {range.firstId, range.lastId, spellings, spellings})
                .add(ofTenant(scope))
                .add(" AND ")
                .add(ofActor(scope))
                .add(" IS NOT TRUE END"),
            std::mem_fn(&Row::text));
    }

    void refuseCounts(TenantId tenant) override {
        db_.run(
            {"INSERT INTO tenantctl.erased_tenants VALUES (sha256(uuid_send(?))) ON CONFLICT DO NOTHING", {tenant}});
    }

    std::vector<std::string> countWriters() override {
        return db_.select({"SELECT virtualtransaction FROM pg_locks JOIN pg_class ON pg_class.oid = relation "
                           "WHERE mode = 'RowExclusiveLock' AND relnamespace = 'tenantctl'::regnamespace "
                           "AND (relname = ANY(?::name[]) OR relname = 'api_key_usage') "
                           "AND database = (SELECT oid FROM pg_database WHERE datname = current_database())",
                           {tablesOfCounts()}},
                          std::mem_fn(&Row::text));
    }

private:
    static ErasedCopies overCopies(const ErasureScope& scope, const std::function<std::int64_t(const Sql&)>& run) {
        ErasedCopies copies{.replays = run(replaysInScope(scope))};
        if (scope.isWholeTenant()) {
            for (const std::string& table : tablesOfCounts()) {
                copies.counts += run({fmt::format(" FROM tenantctl.{} WHERE tenant_id = ?", table), {scope.tenantId}});
            }
        }
        return copies;
    }

    std::int64_t freeSlotsOfActor(const ErasureScope& scope) {
        return db_.selectInteger(
            Sql("WITH freed AS (DELETE")
                .add(slotsOfActor(scope))
                .add(" RETURNING tenant_id, meter), lowered AS (UPDATE tenantctl.limit_counters SET taken = taken - 1, "
                     "reserved = reserved - 1 WHERE key_id = ? AND time_window = 'at-once' AND reserved > 0 AND "
                     "(tenant_id, meter) IN (SELECT * FROM freed)) SELECT count(*) FROM freed",
                     {KeyId{}}));
    }

    /// Old notices name the tenant, and the prefixes of keys that went with it. One for everything says no less.
    void blankNotices(TenantId tenant) {
        db_.run({"UPDATE tenantctl.cache_notices SET kind = 'everything', names = '{}' WHERE ? = ANY(names) "
                 "OR (kind = 'prefix' AND EXISTS (SELECT FROM unnest(names) AS name "
                 "WHERE NOT EXISTS (SELECT FROM tenantctl.api_keys WHERE prefix = name COLLATE \"C\")))",
                 {tenant}});
    }

    Connection& db_;
};

} // namespace

std::unique_ptr<ErasureRows> erasureTables(Connection& db) {
    return std::make_unique<ErasureTables>(db);
}

} // namespace tenantctl::postgres
