// The promises of limits, at every step of many seeded runs.

#include "core/store/memory/memory_store.hpp"
#include "core/store/postgres/postgres_store.hpp"
#include "tests/simulation/world.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/stores.hpp"

namespace tenantctl::test::simulation {
namespace {

constexpr int stepsOfRun = 300;

const std::vector<const char*> happeningsOfLimits{"a call is admitted",     "a call is admitted from a block",
                                                  "a call is refused",      "a refusal is remembered",
                                                  "a call is unavailable",  "a limit is reached",
                                                  "an answer is lost",      "a debit is held up",
                                                  "a debit is turned down", "a late copy is ignored",
                                                  "a counter is locked",    "uncertain units are released"};

TEST_CASE("limits keep their promises under faults, on the memory store", "[simulation]") {
    runSeeds(3000, happeningsOfLimits, [](std::uint32_t seed, Happenings& happenings) {
        World(*makeMemoryStore(), seed, happenings).run(stepsOfRun);
    });
}

TEST_CASE("limits keep their promises under faults, on Postgres", "[simulation]") {
    const auto store = freshStore(StoreKind::postgres);
    const auto age = [&](Duration time) {
        dynamic_cast<postgres::PostgresStore&>(*store).transact(
            postgres::Access::write, Pace::normal, [&](postgres::Connection& db) {
                db.run({"UPDATE tenantctl.limit_debits SET made_at = made_at - ? * interval '1 microsecond'",
                        {time.count()}});
            });
    };
    runSeeds(40, happeningsOfLimits,
             [&](std::uint32_t seed, Happenings& happenings) { World(*store, seed, happenings, age).run(stepsOfRun); });
}

} // namespace
} // namespace tenantctl::test::simulation
