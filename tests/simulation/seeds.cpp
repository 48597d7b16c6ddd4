#include "tests/simulation/seeds.hpp"

#include "core/base/text.hpp"
#include "core/store/postgres/postgres_store.hpp"
#include "tests/support/catch.hpp"

#include <cstdlib>

namespace tenantctl::test::simulation {

void Stage::catchUp(Duration elapsed) {
    auto* database = dynamic_cast<postgres::PostgresStore*>(&store_);
    if (database != nullptr && elapsed - aged_ > std::chrono::milliseconds(500)) {
        const Duration time = elapsed - std::exchange(aged_, elapsed);
        database->transact(postgres::Access::write, Pace::normal, [&](postgres::Connection& db) {
            db.run(
                {"UPDATE tenantctl.limit_debits SET made_at = made_at - ? * interval '1 microsecond'", {time.count()}});
        });
    }
}

void runSeeds(StoreKind kind, SeedCounts counts, const std::vector<const char*>& wanted,
              const std::function<void(Stage&, std::uint32_t, Happenings&)>& run) {
    const std::shared_ptr<Store> shared = kind == StoreKind::postgres ? freshStore(kind) : nullptr;
    const std::uint32_t count = shared ? counts.onPostgres : counts.inMemory;
    const char* given = std::getenv("SIMULATION_SEED");
    const auto first = static_cast<std::uint32_t>(parseInteger(given == nullptr ? "" : given).value_or(0));
    Happenings happenings;
    for (std::uint32_t seed = first; seed < first + count; ++seed) {
        try {
            const std::shared_ptr<Store> store = shared ? shared : freshStore(kind);
            Stage stage(*store);
            run(stage, seed, happenings);
        } catch (const std::logic_error& broken) {
            FAIL("seed " << seed << (shared ? " on Postgres" : " in memory")
                         << " breaks the promise: " << broken.what());
        }
    }
    for (const char* one : wanted) {
        CAPTURE(one);
        CHECK(happenings[one] >= count / 20);
    }
}

} // namespace tenantctl::test::simulation
