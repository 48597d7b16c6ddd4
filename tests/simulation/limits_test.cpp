// The promises of limits, at every step of many seeded runs. SIMULATION_SEED moves the range of seeds.

#include "core/base/text.hpp"
#include "core/store/memory/memory_store.hpp"
#include "core/store/postgres/postgres_store.hpp"
#include "tests/simulation/world.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/stores.hpp"

#include <cstdlib>

namespace tenantctl::test::simulation {
namespace {

constexpr int stepsOfRun = 300;

void runSeeds(std::uint32_t count, const std::function<void(std::uint32_t, Happenings&)>& run) {
    const char* given = std::getenv("SIMULATION_SEED");
    const auto first = static_cast<std::uint32_t>(parseInteger(given == nullptr ? "" : given).value_or(0));
    Happenings happenings;
    for (std::uint32_t seed = first; seed < first + count; ++seed) {
        try {
            run(seed, happenings);
        } catch (const std::logic_error& broken) {
            FAIL("seed " << seed << " breaks the promise: " << broken.what());
        }
    }
    for (const char* wanted :
         {"a call is admitted", "a call is admitted from a block", "a call is refused", "a refusal is remembered",
          "a call is unavailable", "a limit is reached", "an answer is lost", "a debit is held up",
          "a debit is turned down", "a late copy is ignored", "a counter is locked", "uncertain units are released"}) {
        CAPTURE(wanted);
        CHECK(happenings[wanted] >= count / 20);
    }
}

TEST_CASE("limits keep their promises under faults, on the memory store", "[simulation]") {
    runSeeds(3000, [](std::uint32_t seed, Happenings& happenings) {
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
    runSeeds(40,
             [&](std::uint32_t seed, Happenings& happenings) { World(*store, seed, happenings, age).run(stepsOfRun); });
}

} // namespace
} // namespace tenantctl::test::simulation
