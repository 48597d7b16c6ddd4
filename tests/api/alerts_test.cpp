#include "tests/support/billing.hpp"

namespace tenantctl::test {
namespace {

const std::string crossed = "limit.threshold_crossed";

} // namespace

TEST_CASE("each threshold is recorded once in a period, with the amounts", "[api][alerts]") {
    Billed api(EACH_STORE, GENERATE(true, false));
    api.allow("100", R"(,"overage":500,"notify_at":[80,100,150])");
    api.spend(79);
    CHECK(api.alerts(crossed, "percent").empty());
    api.spend(1);
    api.adjust(-10);
    api.spend(85);
    CHECK(api.alerts(crossed, "percent") == "80 100 150");
    CHECK(api.alerts(crossed, "spent") == "80 155 155");
    api.closeAt("2026-02-01T00:00:00Z");
    api.spend(80);
    CHECK(api.alerts(crossed, "percent") == "80 100 150 80");
    CHECK(api.lastEvent()["metadata"]["resets_at"].text() == "2026-03-01T00:00:00Z");
}

TEST_CASE("what is only held crosses no threshold", "[api][alerts]") {
    const Billed api(EACH_STORE);
    api.allow("100", R"(,"notify_at":[80])");
    api.verify(api.key.plaintext, Metered::tokens(90) + R"(,"hold_for":"5m")");
    api.record(5);
    CHECK(api.alerts(crossed, "percent").empty());
}

TEST_CASE("a higher amount arms a threshold again, and a lower one does not", "[api][alerts]") {
    const Billed api(EACH_STORE);
    api.allow("100", R"(,"notify_at":[80])");
    api.record(80);
    api.allow("90");
    api.record(1);
    api.allow("200");
    api.record(78);
    CHECK(api.alerts(crossed, "amount") == "100");
    api.record(1);
    CHECK(api.alerts(crossed, "threshold") == "80 160");
}

TEST_CASE("a key's total has thresholds too, which a server records by itself", "[api][alerts]") {
    const Billed api(EACH_STORE);
    limit(api, onKey(api.key) + R"(,"notify_at":[50])", "requests", "9/total");
    admitted(api, api.key, 5);
    REQUIRE(eventually([&] { return api.lastEvent()["action"].text() == crossed; }));
    CHECK(api.lastEvent()["metadata"]["key_id"].text() == api.key.id);
}

TEST_CASE("a bad threshold is refused", "[api][alerts]") {
    const Billed api(EACH_STORE);
    for (const auto& [percents, rate] : {std::pair("[80]", "9/1h"),
                                         {"[80]", "9/at-once"},
                                         {"[80]", "0/period"},
                                         {"[0]", "9/period"},
                                         {"[1001]", "9/period"},
                                         {"[0.8]", "9/period"},
                                         {"[1,2,3,4,5,6,7,8,9,10,11]", "9/period"}}) {
        CHECK(putLimit(api, onPlan("pro") + R"(,"notify_at":)" + percents, "tokens", rate).outcome() ==
              Having{"400 invalid_input: notify_at"});
    }
}

TEST_CASE("a credit that runs out or expires has one event", "[api][alerts]") {
    Billed api(EACH_STORE);
    api.grant("first", 10, "2026-01-11T00:00:00Z");
    api.grant("second", 30, "2026-01-12T00:00:00Z");
    api.grant("voided", 50, "2026-01-13T00:00:00Z");
    api.record(115);
    api.voidCredit("voided");
    api.clock.set(at("2026-01-14T00:00:00Z"));
    for (int round = 0; round < 2; ++round) {
        CHECK(api.alerts("credit.exhausted", "amount") == "10");
        CHECK(api.alerts("credit.expired", "unspent") == "25");
        CHECK(api.alerts("credit.voided", "unspent") == "50");
    }
}

TEST_CASE("a period is reached when its credits are gone too, and anew after a grant", "[api][alerts]") {
    const Billed api(EACH_STORE, GENERATE(true, false));
    api.grant("first", 10);
    api.spend(100);
    api.spend(10);
    REQUIRE(eventually([&] { return api.alerts("limit.reached", "used") == "110"; }));
    api.record(7);
    api.grant("second", 10);
    api.spend(10);
    CHECK(eventually([&] { return api.alerts("limit.reached", "used") == "110 127"; }));
}

TEST_CASE("the limits of all tenants and keys are listed fullest first", "[api][alerts]") {
    const Billed api(EACH_STORE);
    limit(api, onKey(api.key), "tokens", "90/1d");
    api.spend(81);
    for (const auto& [slug, units] : {std::pair("low", 79), {"exact", 80}, {"high", 300}}) {
        api.createTenant(slug, onPlan("pro"));
        api.post("/v1/usage", fmt::format(R"({{"tenant":"{}","id":"a",{}}})", slug, Metered::tokens(units)));
    }
    CHECK(api.column("/v1/limits/over?over=80%25", "used") == "300 81 81 80");
    CHECK(api.column("/v1/limits/over?over=80&limit=2&cursor=1", "subject") == "key plan");
    CHECK(api.column("/v1/limits/over?over=85&tenant_id=" + api.acme.str(), "subject") == "key");
    CHECK(api.get("/v1/limits/over?over=80&plan=free").items().empty());
    CHECK(api.get("/v1/limits/over?over=most").outcome() == Having{"400 invalid_input: over"});
}

} // namespace tenantctl::test
