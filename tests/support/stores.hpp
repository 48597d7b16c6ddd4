#pragma once

#include "core/runtime/clock.hpp"
#include "core/store/store.hpp"

#include <atomic>
#include <filesystem>
#include <memory>
#include <vector>

namespace tenantctl::test {

enum class StoreKind : std::uint8_t { memory, postgres };

/// Both, but only Postgres in a run that is about the cluster of TEST_DATABASE_URL.
std::vector<StoreKind> storeKinds();

/// Runs the rest of a test once on each store.
#define EACH_STORE GENERATE(from_range(::tenantctl::test::storeKinds()))

/// An empty store. The Postgres one has defaults as awkward as we can make them, such as Tokyo time and German dates.
std::unique_ptr<Store> freshStore(StoreKind kind);

/// The database of the latest fresh store. It is in a throwaway cluster, unless TEST_DATABASE_URL leads to another, as
/// through a pooler.
std::string databaseUrl();

/// Runs statements as some other program would, and returns the first cell of the last one's result.
std::string runSql(const std::string& statements);

class TemporaryDirectory {
public:
    TemporaryDirectory();
    TemporaryDirectory(const TemporaryDirectory&) = delete;
    TemporaryDirectory& operator=(const TemporaryDirectory&) = delete;
    ~TemporaryDirectory();

    std::filesystem::path path;
};

Instant at(std::string_view text);

/// Stands still until it is moved. A sleep takes no time but moves the uptime on, so leases run out as they should.
class TestClock final : public Clock {
public:
    [[nodiscard]] Instant now() const override { return now_; }
    [[nodiscard]] Duration uptime() const override {
        return (frozenUptime ? Duration(1) : Clock::uptime()) + Duration(slept_);
    }
    void sleep(Duration duration) const override { slept_ += skipsSleep ? 0 : duration.count(); }

    void set(Instant instant) { now_ = instant; }
    void advance(Duration duration) { now_ = now() + duration; }
    [[nodiscard]] Duration slept() const { return Duration(slept_); }

    std::atomic<bool> skipsSleep = false;
    std::atomic<bool> frozenUptime = false;

private:
    std::atomic<Instant> now_{at("2026-01-10T12:00:00Z")};
    mutable std::atomic<std::int64_t> slept_ = 0;
};

/// Waits for something that another thread is about to do. False if it has not happened after a long while.
bool eventually(const std::function<bool()>& condition);

} // namespace tenantctl::test
