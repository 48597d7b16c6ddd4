#include "core/store/postgres/capacity.hpp"

#include "core/model/lease.hpp"
#include "core/runtime/clock.hpp"
#include "core/store/postgres/bounds.hpp"

#include <fmt/core.h>

#include <utility>

namespace tenantctl::postgres {

Finding checkConnectionLimit(PostgresStore& store, std::size_t poolSize) {
    std::int64_t allowed = 0;
    store.transact(Access::read, Pace::normal, [&](Connection& db) {
        allowed = db.selectInteger(
            {"SELECT CASE WHEN rolsuper THEN current_setting('max_connections')::int "
             "ELSE least(nullif(rolconnlimit, -1), nullif(datconnlimit, -1), current_setting('max_connections')::int "
             "- current_setting('superuser_reserved_connections')::int) END "
             "FROM pg_roles, pg_database WHERE rolname = session_user AND datname = current_database()"});
    });
    const std::size_t wanted = poolSize + bounds::connectionsBesidePool;
    const std::string message = fmt::format("this role may have {}, and each server opens up to {}", allowed, wanted);
    if (std::cmp_less_equal(allowed, wanted)) {
        return {Health::warning, message,
                "Lower database.pool_size or raise the limit, and leave some for commands. Until then requests wait."};
    }
    return {Health::ok, message};
}

Finding checkDistance(PostgresStore& store) {
    Duration shortest = Duration::max();
    store.transact(Access::read, Pace::urgent, [&](Connection& db) {
        for (int round = 0; round < 5; ++round) {
            const Duration started = Clock().uptime();
            db.runScript("SELECT 1");
            shortest = std::min(shortest, Clock().uptime() - started);
        }
    });
    constexpr std::chrono::duration<double, std::milli> unit(1);
    const std::string message = fmt::format("a round trip takes {:.1f} ms", shortest / unit);
    if (shortest > farthestStore) {
        return {Health::warning, message,
                fmt::format("Beyond {:.0f} ms verifies begin to wait for the database. Run servers nearer to it.",
                            farthestStore / unit)};
    }
    return {Health::ok, message};
}

void requireOneDatabase(PostgresStore& store) {
    const auto identity = [&](Pace pace) {
        std::optional<std::string> found;
        store.transact(Access::read, pace, [&](Connection& db) {
            found =
                db.selectFirst({"SELECT pg_postmaster_start_time() || current_database()"}, std::mem_fn(&Row::text));
        });
        return found;
    };
    if (identity(Pace::urgent) != identity(Pace::normal)) {
        throw invalidField("database.verify_url", "must lead to the same database as database.url");
    }
}

} // namespace tenantctl::postgres
