#include "tests/simulation/seeds.hpp"

#include "core/base/text.hpp"
#include "tests/support/catch.hpp"

#include <cstdlib>

namespace tenantctl::test::simulation {

void runSeeds(std::uint32_t count, const std::vector<const char*>& wanted,
              const std::function<void(std::uint32_t, Happenings&)>& run) {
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
    for (const char* one : wanted) {
        CAPTURE(one);
        CHECK(happenings[one] >= count / 20);
    }
}

} // namespace tenantctl::test::simulation
