#include "tests/support/billing.hpp"

namespace tenantctl::test {
namespace {

std::string leftIn(const Reply& verdict) {
    return Billed::valuesOf(verdict["limits"].items().at(0)["remaining_from"]);
}

} // namespace

TEST_CASE("one call spans the allowance, credits and overage, up to the cap", "[api][credits]") {
    const Billed api(EACH_STORE, GENERATE(true, false));
    api.allow("100", R"(,"overage":50)");
    api.grant("pack", 30);
    CHECK(leftIn(api.spend(90)) == "10 30 50");
    CHECK(reasonOf(api.spend(91)) == "limit_exceeded");
    CHECK(leftIn(api.spend(60)) == "0 0 30");
    CHECK(api.sources() == "100 30 20 0");
    CHECK(api.tokens()["remaining"] == Json(30));
    CHECK(api.credits("state") == "exhausted");
}

TEST_CASE("credits alone admit calls under an amount of 0", "[api][credits]") {
    const Billed api(EACH_STORE, GENERATE(true, false));
    api.allow("0");
    CHECK(reasonOf(api.spend(1)) == "limit_exceeded");
    api.grant("pack", 30);
    CHECK(admitted(api, api.key, 8, Metered::tokens(5)) == 6);
}

TEST_CASE("unlimited overage has no remaining, and is counted", "[api][credits]") {
    const Billed api(EACH_STORE, GENERATE(true, false));
    api.allow("100", R"(,"overage":"unlimited")");
    const Reply reply = api.spend(1'000'000);
    CHECK(leftIn(reply) == "0 0 unlimited");
    CHECK(reply["limits"].items().at(0)["remaining"] == Json());
    CHECK(api.sources() == "100 0 999900 0");
}

TEST_CASE("a shorter window still refuses a call that credits would cover", "[api][credits]") {
    const Billed api(EACH_STORE);
    api.grant("pack", 1000);
    limit(api, onKey(api.key), "tokens", "150/1h");
    CHECK(reasonOf(api.spend(151)) == "limit_exceeded");
    CHECK(api.credits() == "0");
}

TEST_CASE("credits are spent by the earliest expiry, and then by the oldest", "[api][credits]") {
    Billed api(EACH_STORE);
    for (const auto& [id, expiry] :
         {std::pair("d", ""), {"c", "2026-03-01T00:00:00Z"}, {"b", "2026-02-01T00:00:00Z"}, {"a", ""}}) {
        api.grant(id, 10, expiry);
        api.clock.advance(1s);
    }
    api.record(115);
    CHECK(api.credits() == "0 10 5 0");
    api.record(10);
    CHECK(api.credits() == "0 10 10 5");
}

TEST_CASE("credits outlive a period, a change of plan and an edit of it", "[api][credits]") {
    Billed api(EACH_STORE);
    api.grant("pack", 30);
    api.record(110);
    api.closeAt("2026-02-01T00:00:00Z");
    api.allow("5", "", "free");
    api.change(R"("plan":"free")");
    api.allow("6", "", "free");
    CHECK(leftIn(api.spend(0)) == "6 20 0");
}

TEST_CASE("a credit is not spent after it expires or is voided, although a server holds a block of it",
          "[api][credits]") {
    Billed api(EACH_STORE, false);
    api.allow("0");
    api.grant("pack", 1'000'000, "2026-01-11T00:00:00Z");
    REQUIRE(admitted(api, api.key, 300, Metered::tokens(1)) == 300);
    if (GENERATE(true, false)) {
        api.voidCredit("pack");
    } else {
        api.clock.set(at("2026-01-11T00:00:00Z"));
    }
    const std::string spent = api.credits();
    CHECK(reasonOf(api.spend(1)) == "limit_exceeded");
    CHECK(api.credits() == spent);
    CHECK(api.credits("remaining") == "0");
    CHECK(api.tokens()["spent"] == Json(300));
}

TEST_CASE("a busy key spends credits from memory", "[api][credits]") {
    const Billed api(EACH_STORE, false);
    api.allow("0");
    api.grant("pack", 100'000'000);
    REQUIRE(admitted(api, api.key, 2000, Metered::tokens(1)) == 2000);
    api.spend(0);
    CHECK(api.credits() == "2000");
    const std::string metrics = api.get("/metrics").body;
    const std::string name = "\ntenantctl_limit_statements_total ";
    CHECK(std::stoi(metrics.substr(metrics.find(name) + name.size())) < 1000);
}

TEST_CASE("a repeated id grants nothing, and another amount under it is a conflict", "[api][credits]") {
    const Billed api(EACH_STORE);
    CHECK(api.grant("order-981", 30).status == 201);
    CHECK(api.lastEvent()["action"].text() == "credit.granted");
    api.voidCredit("order-981");
    const EventId head = api.headId();
    CHECK(api.grant("order-981", 30)["state"].text() == "voided");
    CHECK(api.grant("order-981", 31).outcome() == Having{"409 conflict"});
    CHECK(api.voidCredit("order-981").status == 200);
    CHECK(api.headId() == head);
}

TEST_CASE("a bad grant is refused, and one that nothing would spend has a warning", "[api][credits]") {
    const Billed api(EACH_STORE);
    CHECK(api.grant("a", 0).outcome() == Having{"400 invalid_input: amount"});
    CHECK(api.grant("a", 1, "2026-01-10T12:00:00Z").outcome() == Having{"expires_at must be in the future"});
    CHECK(api.voidCredit("a").status == 404);
    api.change(R"("plan":"other")");
    CHECK(api.grant("a", 1)["warning"].text() == Having{"not spent until"});
}

TEST_CASE("a tenant has at most 100 live credits of a meter", "[api][credits]") {
    const Billed api(EACH_STORE);
    for (int number = 0; number < 100; ++number) {
        REQUIRE(api.grant(std::to_string(number), 1).status == 201);
    }
    CHECK(api.grant("more", 1).status == 409);
    api.record(101);
    CHECK(api.grant("more", 1).status == 201);
    CHECK(api.get("/v1/credits?live=true&limit=500").items().size() == 100);
}

TEST_CASE("what an entry records beyond the cap is excess, which takes nothing from a later grant or period",
          "[api][credits]") {
    Billed api(EACH_STORE);
    api.allow("100", R"(,"overage":50)");
    api.record(200);
    CHECK(api.sources() == "100 0 50 50");
    CHECK(api.tokens()["over"] == Json(50));
    api.grant("pack", 30);
    CHECK(leftIn(api.spend(0)) == "0 30 0");
    api.closeAt("2026-02-01T00:00:00Z");
    CHECK(leftIn(api.spend(0)) == "100 30 50");
}

TEST_CASE("a change of plan reclassifies nothing", "[api][credits]") {
    const Billed api(EACH_STORE, GENERATE(true, false));
    api.allow("100", R"(,"overage":500)");
    api.allow("1000", "", "large");
    api.allow("10", R"(,"overage":500)", "small");
    for (const char* plan : {"large", "small", "small"}) {
        REQUIRE(reasonOf(api.verify(api.key.plaintext, Metered::tokens(150))) == "valid");
        api.change(onPlan(plan));
    }
    api.spend(0);
    CHECK(api.sources() == "250 0 200 0");
}

TEST_CASE("a hold reserves credits, and pushes no other call into overage", "[api][credits]") {
    const Billed api(EACH_STORE);
    api.allow("100", R"(,"overage":50)");
    api.grant("pack", 30);
    const Reply held = api.verify(api.key.plaintext, Metered::tokens(120) + R"(,"hold_for":"5m")");
    CHECK(leftIn(held) == "0 10 50");
    CHECK(admitted(api, api.key, 2, Metered::tokens(40)) == 1);
    CHECK(api.sources() == "40 0 0 0");
    api.post("/v1/usage", fmt::format(R"({{"hold_id":"{}",{}}})", held["hold_id"].text(), Metered::tokens(70)));
    CHECK(api.sources() == "100 10 0 0");
}

TEST_CASE("a negative adjustment undoes excess, then overage, then credits", "[api][credits]") {
    const Billed api(EACH_STORE);
    api.allow("100", R"(,"overage":50)");
    api.grant("pack", 30);
    api.record(200);
    for (const auto& [units, sources] :
         {std::pair(-25, "100 30 45 0"), {-55, "100 20 0 0"}, {-30, "90 0 0 0"}, {-999, "0 0 0 0"}}) {
        api.adjust(units);
        CHECK(api.sources() == sources);
    }
    CHECK(api.credits("remaining") == "30");
    CHECK(api.statement("open")["meters"].items().at(0)["adjusted"] == Json(-200));
}

TEST_CASE("parallel calls never spend more than the allowance, credits and overage", "[api][credits][concurrent]") {
    const Billed api(EACH_STORE, GENERATE(true, false));
    api.allow("100", R"(,"overage":50)");
    api.grant("pack", 60);
    const auto replies =
        api.together(40, [&](std::size_t /*place*/) { return api.verify(api.key.plaintext, Metered::tokens(10)); });
    CHECK(std::ranges::count(replies, "valid", reasonOf) == 21);
    api.spend(0);
    CHECK(api.sources() == "100 60 50 0");
}

TEST_CASE("a limit keeps its overage and thresholds unless they are given", "[api][credits]") {
    const Billed api(EACH_STORE);
    api.allow("100", R"(,"overage":50,"notify_at":[100,80,80])");
    api.allow("200");
    CHECK(std::pair(api.tokens()["overage"].dump(), api.tokens()["notify_at"].dump()) ==
          std::pair<std::string, std::string>("50", "[80,100]"));
    api.allow("200", R"(,"overage":0,"notify_at":[])");
    CHECK(std::pair(api.tokens()["overage"], api.tokens()["notify_at"]) == std::pair(Json(), Json()));
    CHECK(api.lastEvent()["metadata"]["changes"]["overage"]["old"] == Json(50));
}

TEST_CASE("overage is only for a tenant's or a plan's period without a product", "[api][credits]") {
    const Billed api(EACH_STORE);
    for (const auto& [subject, rate] :
         std::vector<std::pair<std::string, std::string>>{{onKey(api.key), "1/period"},
                                                          {onPlan("pro"), "1/month"},
                                                          {onPlan("pro"), "unlimited/period"},
                                                          {onPlan("pro") + R"(,"product":"chat")", "1/period"}}) {
        CHECK(putLimit(api, subject + R"(,"overage":5)", "tokens", rate).outcome() ==
              Having{"400 invalid_input: overage"});
    }
}

TEST_CASE("a credit that has expired is not voided as well", "[api][credits]") {
    Billed api(EACH_STORE);
    api.grant("pack", 5, "2026-01-11T00:00:00Z");
    api.clock.set(at("2026-01-12T00:00:00Z"));
    CHECK(api.voidCredit("pack")["state"].text() == "expired");
    CHECK(api.alerts("credit.voided", "amount").empty());
}

} // namespace tenantctl::test
