// The promises of limits, at every step of many seeded runs.

#include "tests/simulation/world.hpp"
#include "tests/support/catch.hpp"

namespace tenantctl::test::simulation {

TEST_CASE("limits keep their promises under faults", "[simulation]") {
    runSeeds(EACH_STORE, {3000, 40},
             {"a call is admitted", "a call is admitted from a block", "a call is refused", "a refusal is remembered",
              "a call is unavailable", "a limit is reached", "an answer is lost", "a message is held up",
              "a message is turned down", "a late copy is ignored", "a counter is locked",
              "uncertain units are released"},
             [](Stage& stage, std::uint32_t seed, Happenings& happenings) { World(stage, seed, happenings).run(300); });
}

} // namespace tenantctl::test::simulation
