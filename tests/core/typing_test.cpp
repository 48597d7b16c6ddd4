#include "core/base/numbers.hpp"
#include "core/limits/meters.hpp"
#include "core/limits/shapes.hpp"
#include "tests/support/harness.hpp"

namespace tenantctl::test {

TEST_CASE("a JSON number is whole however it is spelt, and is never rounded", "[typing]") {
    for (const auto& [spelling, value] :
         std::map<std::string, std::int64_t>{{"2.0", 2},
                                             {"1e6", 1'000'000},
                                             {"1.5E+1", 15},
                                             {"-0.0", 0},
                                             {"-2500e-2", -25},
                                             {"9.007199254740993e15", 9'007'199'254'740'993}}) {
        CHECK(parseWholeNumber(spelling) == value);
    }
    for (const char* spelling :
         {"2.5", "1e-1", "1.0000000000000000001", "1e19", "1e99999999999", "", "e5", "1e", "1."}) {
        INFO(spelling);
        CHECK(!parseWholeNumber(spelling));
    }
}

TEST_CASE("an amount is read as people type it, unless it could be two numbers", "[typing]") {
    for (const auto& [typed, value] : std::map<std::string, std::int64_t>{{"1,000", 1000},
                                                                          {"12_345_678", 12'345'678},
                                                                          {"5M", 5'000'000},
                                                                          {"1.5k", 1500},
                                                                          {"2 B", 2'000'000'000},
                                                                          {"-5,000", -5000},
                                                                          {"1e6", 1'000'000}}) {
        CHECK(parseAmount(typed) == value);
    }
    for (const char* typed :
         {"1.000", "1,5M", "1,00", "0,500", ",100", "1000,000", "1.2345k", "5MB", "k", "", "1e3k"}) {
        INFO(typed);
        CHECK(!parseAmount(typed));
    }
}

TEST_CASE("a window may be a word", "[typing]") {
    for (const auto& [typed, meant] : std::map<std::string, std::string>{{"minute", "1m"},
                                                                         {"min", "1m"},
                                                                         {"s", "1s"},
                                                                         {"10 seconds", "10s"},
                                                                         {"hour", "1h"},
                                                                         {"day", "1d"},
                                                                         {"monthly", "month"}}) {
        CHECK(Window::parse(typed).value().str() == meant);
    }
    for (const char* typed : {"m", "1M", "3 months", "2days", "week", "0min"}) {
        INFO(typed);
        CHECK(!Window::parse(typed));
    }
}

TEST_CASE("a rate's m is warned of where months are likely", "[typing]") {
    CHECK(minutesWarning("1M/1m") == Having{"1M/month"});
    CHECK(minutesWarning("5k/3m") == Having{"write 5k/3min"});
    CHECK(minutesWarning("100/m") == Having{"write 100/min"});
    CHECK(minutesWarning("100/1m").empty());
    CHECK(minutesWarning("1M/1min").empty());
}

TEST_CASE("digits are grouped only in numbers that stand by themselves", "[typing]") {
    CHECK(withGroupedDigits("1000000/1801s +2500 credits, gpt4000=-12345 999") ==
          "1,000,000/1801s +2,500 credits, gpt4000=-12,345 999");
}

TEST_CASE("yesterday and today begin at midnight in UTC", "[typing]") {
    const Instant now = parseInstant("2027-03-01T00:30:00Z").value();
    CHECK(parseWhen("yesterday", now, Direction::past) == parseInstant("2027-02-28T00:00:00Z"));
    CHECK(parseWhen("Today", now, Direction::past) == parseInstant("2027-03-01T00:00:00Z"));
}

TEST_CASE("a slip for the meter requests is warned of even if no meter is declared", "[typing]") {
    CHECK(MeterList().warningAbout({{"request"}}) == Having{"did you mean requests?"});
    CHECK(MeterList().warningAbout({{"requests"}, {"reports"}, {"tokens"}}).empty());
}

TEST_CASE("the API takes 2.0 and 1e6 for whole numbers", "[api][typing]") {
    const Harness api(StoreKind::memory);
    const std::string acme = api.acme.str();
    CHECK(api.call("PUT", "/v1/limits", forTenant(acme, R"("meter":"tokens","amount":1e6,"window":"day")"))["amount"] ==
          Json(1'000'000));
    CHECK(api.verify(api.issueKey(acme).plaintext, R"("use":{"tokens":2.0})")["limits"].items().at(0)["remaining"] ==
          Json(999'998));
    CHECK(api.post("/v1/credits", forTenant(acme, R"("meter":"tokens","amount":2.5e3)"))["amount"] == Json(2500));
    CHECK(api.post("/v1/credits", forTenant(acme, R"("meter":"tokens","amount":2.5)")).status == 400);
}

TEST_CASE("a query may have an offset's plus as it is", "[api][typing]") {
    const Harness api(StoreKind::memory);
    CHECK(api.get("/v1/usage?since=2026-01-01T12:00:00+09:00")["since"] == "2026-01-01T03:00:00Z");
    CHECK(api.get("/v1/usage?since=2026-01-01+12:00").status == 400);
}

} // namespace tenantctl::test
