#pragma once

#include "tests/support/stores.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <random>
#include <stdexcept>
#include <string_view>
#include <vector>

// What every simulation has: chance, time that passes only when a step says so, and a run for each seed.

namespace tenantctl::test::simulation {

/// Catch's assertions would take most of the time.
inline void promise(bool holds, const char* what) {
    if (!holds) {
        throw std::logic_error(what);
    }
}

/// How often each thing has happened, so that a test can tell that the seeds reach it.
using Happenings = std::map<std::string_view, std::int64_t>;

/// The store of one run. In memory each run has its own, and on Postgres they share one.
class Stage {
public:
    explicit Stage(Store& store) : store_(store) {}

    [[nodiscard]] Store& store() const { return store_; }

    /// Postgres judges by its own clock which servers live. This makes it take that much time to have passed.
    void catchUp(Duration elapsed);

private:
    Store& store_;
    Duration aged_{};
};

struct SeedCounts {
    std::uint32_t inMemory = 0;
    std::uint32_t onPostgres = 0;
};

/// Fails for a broken promise, and unless each of `wanted` happens now and then. SIMULATION_SEED is the first seed.
void runSeeds(StoreKind kind, SeedCounts counts, const std::vector<const char*>& wanted,
              const std::function<void(Stage&, std::uint32_t, Happenings&)>& run);

class Seeded {
public:
    Seeded(std::uint32_t seed, Happenings& happenings) : random_(seed), happenings_(happenings) {}

    /// It starts just before a month ends, so that days and months end too.
    [[nodiscard]] Instant now() const { return start_ + elapsed_; }
    [[nodiscard]] Duration elapsed() const { return elapsed_; }
    void advance(Duration time) { elapsed_ += time; }

    std::int64_t upTo(std::int64_t most) {
        return static_cast<std::int64_t>(random_() % static_cast<std::uint64_t>(most + 1));
    }
    bool oneIn(std::int64_t chances) { return upTo(chances - 1) == 0; }
    auto& anyOf(auto& items) { return items.at(static_cast<std::size_t>(upTo(std::ssize(items) - 1))); }

    template <class IdType> IdType newId() {
        IdType id;
        std::ranges::generate(id.bytes, [&] { return static_cast<std::uint8_t>(random_()); });
        return id;
    }

    void note(std::string_view what) { ++happenings_[what]; }

private:
    std::mt19937_64 random_;
    Happenings& happenings_;
    Instant start_ = Instant(Date(std::chrono::year(2026) / 2 / 1)) - std::chrono::milliseconds(upTo(20'000));
    Duration elapsed_{};
};

/// Some are up to 400 ms off.
class ServerClock final : public Clock {
public:
    ServerClock(Seeded& world, Duration error) : world_(world), error_(error) {}
    explicit ServerClock(Seeded& world)
        : ServerClock(world, std::chrono::milliseconds(world.oneIn(3) ? world.upTo(800) - 400 : 0)) {}

    void sleep(Duration time) const override { world_.advance(time); }
    [[nodiscard]] Instant now() const override { return world_.now() + error_; }
    [[nodiscard]] Duration uptime() const override { return world_.elapsed() + std::chrono::hours(1); }

private:
    Seeded& world_;
    Duration error_;
};

} // namespace tenantctl::test::simulation
