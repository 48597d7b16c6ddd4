#pragma once

#include "core/runtime/clock.hpp"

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

/// Fails for a broken promise, and unless each of `wanted` happens now and then. SIMULATION_SEED is the first seed.
void runSeeds(std::uint32_t count, const std::vector<const char*>& wanted,
              const std::function<void(std::uint32_t, Happenings&)>& run);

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
    explicit ServerClock(Seeded& world)
        : world_(world), error_(std::chrono::milliseconds(world.oneIn(3) ? world.upTo(800) - 400 : 0)) {}

    [[nodiscard]] Instant now() const override { return world_.now() + error_; }
    [[nodiscard]] Duration uptime() const override { return world_.elapsed() + std::chrono::hours(1); }

private:
    const Seeded& world_;
    Duration error_;
};

} // namespace tenantctl::test::simulation
