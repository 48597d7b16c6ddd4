// Windows, and the steps on counters and usage that both stores must take alike.

#include "core/limits/sweep.hpp"
#include "core/limits/usage_report.hpp"
#include "core/tenants/tenants.hpp"
#include "tests/support/harness.hpp"

#include <fmt/core.h>

#include <future>

namespace tenantctl::test {
namespace {

Window windowOf(std::string_view text) {
    return Window::parse(text).value_or(Window::total());
}

std::string periodOf(std::string_view window, std::string_view time) {
    const Period period = windowOf(window).periodAt(at(time));
    return formatInstant(period.start) + " " + (period.end ? formatInstant(*period.end) : "never");
}

/// `GRANTED of TAKEN`.
std::string debitOnce(const Records& records, Debit debit) {
    debit.counter.name = {.tenantId = records.acme, .product = R"(it's "a?", {b}\)", .meter = "tokens"};
    const DebitResult result = records.store->debit({debit}).at(0);
    return fmt::format("{} of {}", result.granted, result.taken);
}

std::int64_t takenOf(const Records& records, const Counter& counter) {
    return records.registry.read([&](const View& view) { return view.rows.counters().taken({counter}).at(0); });
}

} // namespace

TEST_CASE("a window has one spelling, and is whole seconds up to a day", "[core][limits]") {
    CHECK(windowOf("60s").str() == "1m");
    CHECK(windowOf("24h").str() == "1d");
    CHECK(windowOf("1h30m").str() == "90m");
    CHECK(windowOf("month").str() == "month");
    for (const char* wrong : {"", "0s", "500ms", "1500ms", "86401s", "1w", "-1s", "Month", "1", "1 m"}) {
        INFO(wrong);
        CHECK(!Window::parse(wrong));
    }
}

TEST_CASE("windows are aligned to UTC", "[core][limits]") {
    CHECK(periodOf("15m", "2026-01-10T12:44:59.999Z") == "2026-01-10T12:30:00Z 2026-01-10T12:45:00Z");
    CHECK(periodOf("1d", "2026-01-10T01:00:00+09:00") == "2026-01-09T00:00:00Z 2026-01-10T00:00:00Z");
    CHECK(periodOf("month", "2028-02-29T23:59:59Z") == "2028-02-01T00:00:00Z 2028-03-01T00:00:00Z");
    CHECK(periodOf("month", "2026-12-01T00:00:00Z") == "2026-12-01T00:00:00Z 2027-01-01T00:00:00Z");
    CHECK(periodOf("total", "2026-12-01T00:00:00Z") == "1970-01-01T00:00:00Z never");
}

TEST_CASE("a debit grants the need, a share of the rest, and never passes the amount", "[core][limits]") {
    const Records records(EACH_STORE);
    CHECK(debitOnce(records, {.amount = 1000}) == "0 of 0");
    CHECK(debitOnce(records, {.amount = 1000, .least = 1, .needed = 10, .spare = 5}) == "15 of 15");
    CHECK(debitOnce(records, {.amount = 1000, .least = 1, .needed = 825, .spare = 500}) == "835 of 850");
    CHECK(debitOnce(records, {.amount = 1000, .least = 151, .needed = 151, .spare = 5}) == "0 of 850");
    CHECK(debitOnce(records, {.amount = 1000, .least = 1, .needed = 200}) == "150 of 1000");
    CHECK(debitOnce(records, {.amount = 500, .returned = 100, .least = 1, .needed = 1}) == "0 of 900");
    CHECK(debitOnce(records, {.amount = 500, .returned = 401, .least = 1, .needed = 2}) == "1 of 500");
    CHECK(debitOnce(records, {.amount = 500, .returned = 9999}) == "0 of 0");
}

TEST_CASE("stores that debit the same new counters at once grant each amount exactly", "[core][limits][concurrent]") {
    const Records records(StoreKind::postgres);
    std::vector<Debit> debits;
    for (const char* meter : {"a", "b", "c"}) {
        debits.push_back(
            {.counter = {{.tenantId = records.acme, .meter = meter}}, .amount = 50, .least = 1, .needed = 1});
    }
    const auto debitOften = [&] {
        std::int64_t granted = 0;
        for (int round = 0; round < 25; ++round) {
            for (const DebitResult& result : records.registry.writeUnlogged(
                     [&](const View& view) { return view.rows.counters().debit(debits); }, Pace::bulk)) {
                granted += result.granted;
            }
        }
        return granted;
    };
    auto first = std::async(std::launch::async, debitOften);
    auto second = std::async(std::launch::async, debitOften);
    CHECK(debitOften() + first.get() + second.get() == 150);
}

TEST_CASE("a counter is removed some time after its period, and a total only with its tenant", "[core][limits]") {
    Records records(EACH_STORE);
    const auto spend = [&](TenantId tenant, std::string_view window) {
        const Period period = windowOf(window).periodAt(records.clock.now());
        const Counter counter{{.tenantId = tenant, .meter = "requests", .window = windowOf(window)}, period.start};
        records.store->debit({{.counter = counter, .keptUntil = keptUntil(period), .amount = 9, .needed = 1}});
        return counter;
    };
    records.clock.set(at("2020-01-10T12:00:00Z"));
    const std::vector counters{spend(records.acme, "1s"), spend(records.acme, "month"), spend(records.acme, "total"),
                               spend(TenantId::random(), "total")};
    const auto leftAfter = [&](Duration time) {
        records.clock.advance(time);
        removeOldCounters(records.registry);
        removeCountersOfDeletedTenants(records.registry);
        std::string left;
        for (const Counter& counter : counters) {
            left += std::to_string(takenOf(records, counter));
        }
        return left;
    };
    CHECK(leftAfter(30s) == "1110");
    CHECK(leftAfter(1min) == "0110");
    CHECK(leftAfter(24h * 23) == "0010");
}

TEST_CASE("a host whose clock is ahead removes no counter", "[core][limits]") {
    Records records(StoreKind::postgres);
    const Period period = Window::month().periodAt(Clock().now());
    const Counter counter{{.tenantId = records.acme, .meter = "requests", .window = Window::month()}, period.start};
    records.store->debit({{.counter = counter, .keptUntil = keptUntil(period), .amount = 9, .needed = 1}});
    records.clock.set(Clock().now() + 24h * 400);
    removeOldCounters(records.registry);
    CHECK(takenOf(records, counter) == 1);
}

TEST_CASE("usage is removed by whole days once it is past the retention", "[core][usage]") {
    Records records(EACH_STORE);
    const auto countAt = [&](std::string_view time) {
        return UsageCount{{.time = at(time), .tenantId = records.acme, .outcome = "valid", .meter = "requests"}, 1, 1};
    };
    const UsageLedger ledger = GENERATE(UsageLedger::tenantHours, UsageLedger::keyDays);
    records.registry.writeUnlogged([&](const View& view) {
        view.rows.usage().add(ledger, {countAt("2020-01-02T23:00:00Z"), countAt("2020-01-03T00:00:00Z")});
    });
    records.clock.set(at("2020-01-10T12:00:00Z"));
    removeOldUsage(records.registry, 24h * 7);
    const UsageQuery all{
        .until = records.clock.now(),
        .groupBy = {UsageFacet::time, ledger == UsageLedger::keyDays ? UsageFacet::key : UsageFacet::tenant}};
    const auto left = records.registry.read([&](const View& view) { return sumUsage(view, all, 10).items; });
    REQUIRE(left.size() == 1);
    CHECK(formatInstant(left[0].group.time) == "2020-01-03T00:00:00Z");
}

} // namespace tenantctl::test
