#include "core/runtime/fair_pool.hpp"
#include "tests/support/harness.hpp"

#include <atomic>
#include <future>

namespace tenantctl::test {
namespace {

/// Three threads, and a tenant whose jobs do not end until they are let go.
struct Hog {
    bool submit(Duration patience = 1h) {
        return shares.submit(pool, tenant, {.threads = 2, .waiting = 5, .patience = patience}, [this](bool late) {
            ++(late ? refused : started);
            gate.wait();
        });
    }

    TenantId tenant = TenantId::random();
    std::promise<void> letGo;
    std::shared_future<void> gate = letGo.get_future();
    std::atomic<int> started = 0;
    std::atomic<int> refused = 0;
    FairShares shares;
    WorkerPool pool{3, 100, 1h};
};

} // namespace

TEST_CASE("a tenant that has filled its share and its queue holds up no other", "[fair][concurrent]") {
    Hog hog;
    int accepted = 0;
    for (int job = 0; job < 20; ++job) {
        accepted += hog.submit() ? 1 : 0;
    }
    std::atomic<bool> otherRan = false;
    CHECK(hog.shares.submit(hog.pool, TenantId::random(), {.patience = 1h}, [&](bool late) { otherRan = !late; }));
    CHECK(eventually([&] { return otherRan && hog.started == 2; }));
    CHECK(accepted == 7);
    hog.letGo.set_value();
    CHECK(eventually([&] { return hog.started == 7; }));
}

TEST_CASE("a held job that has outwaited its patience is told so, and its place is free again", "[fair][concurrent]") {
    Hog hog;
    CHECK((hog.submit() && hog.submit() && hog.submit(-1s)));
    hog.letGo.set_value();
    CHECK(eventually([&] { return hog.refused == 1; }));
    CHECK(hog.submit());
    CHECK(eventually([&] { return hog.started == 3; }));
}

TEST_CASE("a tenant's issue does not wait for all of another's rush", "[fair][concurrent]") {
    KeyHasher hasher({.cost = {.time = 1, .memoryKib = 16384, .lanes = 1}, .threads = 1});
    const TenantId rushing = TenantId::random();
    constexpr std::uint64_t rush = 24;
    std::vector<std::future<MintedKey>> waiting(rush);
    for (auto& one : waiting) {
        one = std::async(std::launch::async, [&] { return hasher.mintFor(rushing); });
    }
    REQUIRE(eventually([&] { return hasher.argon2Calls() >= 2; }));
    const std::uint64_t before = hasher.argon2Calls();
    CHECK(!hasher.mintFor(TenantId::random()).hash.empty());
    CHECK(hasher.argon2Calls() - before < rush / 2);
}

TEST_CASE("a pool's backlog includes the jobs that wait for their tenant's share", "[fair][concurrent]") {
    const Clock clock;
    const Runtime runtime(clock, [](std::string_view /*warning*/) {});
    std::promise<void> letGo;
    const std::shared_future<void> gate = letGo.get_future();
    FairPool pool(runtime, "fair", {.threads = 2, .waiting = 9, .patience = 1h},
                  {.threads = 1, .waiting = 9, .patience = 1h});
    const TenantId tenant = TenantId::random();
    for (int job = 0; job < 3; ++job) {
        CHECK(pool.submit(tenant, [gate](bool /*late*/) { gate.wait(); }));
    }
    CHECK(eventually([&] { return runtime.statuses().at(0).backlog == 2; }));
    letGo.set_value();
}

} // namespace tenantctl::test
