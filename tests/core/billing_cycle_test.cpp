#include "core/model/billing_cycle.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/stores.hpp"

#include <ctime>
#include <random>

namespace tenantctl::test {
namespace {

using namespace std::chrono_literals;

/// By the C library's calendar, which shares nothing with ours.
Instant monthsAfter(Instant anchor, int months) {
    const std::time_t seconds = anchor.time_since_epoch() / 1s;
    std::tm fields{};
    gmtime_r(&seconds, &fields);
    std::tm lastDay = fields;
    lastDay.tm_mon += months + 1;
    lastDay.tm_mday = 0;
    timegm(&lastDay);
    lastDay.tm_mday = std::min(fields.tm_mday, lastDay.tm_mday);
    return Instant(std::chrono::seconds(timegm(&lastDay)));
}

} // namespace

TEST_CASE("a day that a month lacks is its last, and comes back in the next", "[core][periods]") {
    const Instant anchor = at("2027-01-31T09:30:00Z");
    CHECK(monthFrom(anchor, at("2027-02-28T09:29:59Z")) == Period{anchor, at("2027-02-28T09:30:00Z")});
    CHECK(monthFrom(anchor, at("2027-02-28T09:30:00Z")).end == at("2027-03-31T09:30:00Z"));
    CHECK(monthFrom(anchor, at("2028-02-01T00:00:00Z")).end == at("2028-02-29T09:30:00Z"));
    CHECK(monthFrom(anchor, at("2100-02-01T00:00:00Z")).end == at("2100-02-28T09:30:00Z"));
    CHECK(monthFrom(anchor, at("2026-12-01T00:00:00Z")).start == at("2026-11-30T09:30:00Z"));
}

TEST_CASE("for any anchor, each instant is in the one period between two of its whole months", "[core][periods]") {
    std::mt19937_64 random(GENERATE(1U, 2U));
    int wrong = 0;
    for (Date day = 2027y / 1 / 1; day < Date(2029y / 1 / 1); day += std::chrono::days(1)) {
        const Instant anchor = day + 1s * (random() % 3 == 0 ? 0 : static_cast<int>(random() % 86'400));
        for (int months = -50; months < 50; ++months) {
            const Period wanted{monthsAfter(anchor, months), monthsAfter(anchor, months + 1)};
            const Instant inside = wanted.start + 1s * static_cast<int>(random() % (28UL * 86'400));
            for (const Instant time : {wanted.start, inside, wanted.end.value() - 1us}) {
                wrong += monthFrom(anchor, time) == wanted ? 0 : 1;
            }
        }
    }
    CHECK(wrong == 0);
}

TEST_CASE("without an anchor a period is the calendar month", "[core][periods]") {
    const Instant leapDay = at("2028-02-29T23:59:59Z");
    CHECK(BillingCycle{}.periodAt(leapDay) == Window::month().periodAt(leapDay));
}

} // namespace tenantctl::test
