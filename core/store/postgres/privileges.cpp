#include "core/store/postgres/privileges.hpp"

#include "core/base/text.hpp"
#include "core/store/postgres/schema.hpp"

#include <fmt/core.h>

namespace tenantctl::postgres {
namespace {

/// A GRANT of those of the privileges that the role lacks, or empty text.
std::string grantFor(Connection& db, const std::string& role, std::string_view name, std::string_view privileges) {
    if (privileges.empty()) {
        return {};
    }
    const std::string table = "tenantctl." + std::string(name);
    return db
        .selectFirst({"SELECT format('GRANT %s ON %s TO %I;', string_agg(one, ', '), ?::text, ?::text) "
                      "FROM unnest(?::text[]) AS one WHERE NOT has_table_privilege(?, ?, one) HAVING count(*) > 0",
                      {table, role, split(privileges, " "), role, table}},
                     std::mem_fn(&Row::text))
        .value_or("");
}

struct Grantee {
    std::string role;
    bool serves = false;
};

/// The roles that were themselves granted the keys to read. Their members follow them.
std::vector<Grantee> grantees(Connection& db) {
    return db.select({"SELECT DISTINCT rolname, has_table_privilege(grantee, pg_class.oid, 'UPDATE') "
                      "AND has_table_privilege(grantee, 'tenantctl.audit_events', 'INSERT') "
                      "FROM pg_class, aclexplode(relacl) JOIN pg_roles ON pg_roles.oid = grantee "
                      "WHERE pg_class.oid = 'tenantctl.api_keys'::regclass AND grantee <> relowner "
                      "AND has_table_privilege(grantee, pg_class.oid, 'SELECT') "
                      "AND has_table_privilege(grantee, 'tenantctl.migrations', 'SELECT') ORDER BY 1"},
                     [](Row& row) { return Grantee{row.text(), row.boolean()}; });
}

std::vector<std::string> ownedTables(Connection& db) {
    return db.select({"SELECT relname FROM pg_class WHERE relnamespace = 'tenantctl'::regnamespace "
                      "AND pg_has_role(relowner, 'USAGE')"},
                     std::mem_fn(&Row::text));
}

} // namespace

std::vector<MissingGrant> missingGrants(Connection& db) {
    const std::string role = db.selectFirst({"SELECT current_user"}, std::mem_fn(&Row::text)).value_or("");
    std::vector<MissingGrant> missing;
    for (const schema::Table& table : schema::tables) {
        if (std::string statement = grantFor(db, role, table.name, table.serverNeeds); !statement.empty()) {
            missing.push_back({std::move(statement), table.since == schema::first});
        }
    }
    return missing;
}

std::vector<std::string> extendGrants(Connection& db) {
    const std::vector<std::string> owned = ownedTables(db);
    std::vector<std::string> granted;
    if (owned.empty()) {
        return granted;
    }
    for (const Grantee& grantee : grantees(db)) {
        for (const schema::Table& table : schema::tables) {
            if (table.since == schema::first || table.serverNeeds.empty() || !contains(owned, table.name)) {
                continue;
            }
            std::string statement =
                grantFor(db, grantee.role, table.name, grantee.serves ? table.serverNeeds : "SELECT");
            if (!statement.empty()) {
                db.runScript(statement);
                granted.push_back(std::move(statement));
            }
        }
    }
    return granted;
}

} // namespace tenantctl::postgres
