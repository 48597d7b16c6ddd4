#include "core/store/postgres/tables.hpp"

#include "core/base/text.hpp"

#include <fmt/core.h>

namespace tenantctl::postgres {

void takeNamedLock(Connection& db, const std::string& name, Lock lock) {
    db.announceLock(name);
    db.run(
        {fmt::format("SELECT pg_advisory_xact_lock{}(hashtextextended(?, 0))", lock == Lock::shared ? "_shared" : ""),
         {"tenantctl " + name}});
}

Sql removalOfUnlocked(std::string_view table, const Sql& condition, std::int64_t most) {
    const std::string name = "tenantctl." + std::string(table);
    return Sql("DELETE FROM " + name + " WHERE ctid = ANY(ARRAY(SELECT ctid FROM " + name + " WHERE ")
        .add(condition)
        .add(" LIMIT ? FOR UPDATE SKIP LOCKED))", {most});
}

std::string onConflictUpdate(std::string_view key, std::string_view columns) {
    const std::vector<std::string> keyColumns = split(key, ", ");
    std::vector<std::string> assignments;
    for (const std::string& column : split(columns, ", ")) {
        if (!contains(keyColumns, column)) {
            assignments.push_back(fmt::format("{0} = excluded.{0}", column));
        }
    }
    return fmt::format("ON CONFLICT ({}) DO UPDATE SET {}", key, join(assignments, ", "));
}

} // namespace tenantctl::postgres
