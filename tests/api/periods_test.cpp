#include "tests/support/billing.hpp"

namespace tenantctl::test {

TEST_CASE("a period runs from the anchor, to the second", "[api][periods]") {
    Billed api(EACH_STORE, GENERATE(true, false));
    CHECK(api.tokens()["resets_at"].text() == "2026-02-01T00:00:00Z");
    api.change(R"("billing_anchor":"2027-05-24T09:30:00Z")");
    CHECK(api.spend(100)["limits"].items().at(0)["resets_at"].text() == "2026-01-24T09:30:00Z");
    api.clock.set(at("2026-01-24T09:29:59Z"));
    CHECK(api.spend(1)["retry_after"] == Json(1));
    api.clock.advance(1s);
    CHECK(reasonOf(api.spend(100)) == "valid");
    api.clock.set(at("2026-02-01T00:00:01Z"));
    CHECK(reasonOf(api.spend(1)) == "limit_exceeded");
}

TEST_CASE("a tenant that is created with an anchor starts in that anchor's period", "[api][periods]") {
    const Billed api(EACH_STORE);
    const std::string id = api.createTenant("globex", R"("billing_anchor":"2025-10-31T09:30:00.5Z")");
    const Reply open = api.get("/v1/statements/" + id + "/open");
    CHECK(open["period_start"].text() == "2025-12-31T09:30:00Z");
    CHECK(open["period_end"].text() == "2026-01-31T09:30:00Z");
}

TEST_CASE("moving the anchor gives no fresh allowance", "[api][periods]") {
    const Billed api(EACH_STORE, GENERATE(true, false));
    api.spend(60);
    for (const char* anchor : {R"("2026-01-10T12:00:00Z")", R"("2026-01-11T00:00:00Z")", "null"}) {
        api.change(std::string(R"("billing_anchor":)") + anchor);
        CHECK(api.spend(41)["limits"].items().at(0)["remaining"] == Json(40));
    }
    CHECK(api.get("/v1/audit?action=tenant.updated").items().at(0)["metadata"]["changes"].dump() ==
          Having{"period_end"});
    CHECK(api.statement("open")["period_start"].text() == "2026-01-01T00:00:00Z");
}

TEST_CASE("a restart closes the period now, and begins another", "[api][periods]") {
    Billed api(EACH_STORE, GENERATE(true, false));
    api.spend(60);
    api.change(R"("billing_anchor":"2026-01-10T12:00:00Z","restart_period":true)");
    CHECK(api.lastEvent()["metadata"]["changes"]["period_start"]["new"].text() == "2026-01-10T12:00:00Z");
    CHECK(api.spend(100)["limits"].items().at(0)["resets_at"].text() == "2026-02-10T12:00:00Z");
    api.closeAt("2026-01-10T12:00:00Z");
    CHECK(api.statements("period_end") == "2026-01-10T12:00:00Z");
    CHECK(firstLineOf(api.statement("last").json) == "tokens 100 60 60 0 0 0 0 0");
}

TEST_CASE("a key's and a product's period are their tenant's", "[api][periods]") {
    const Billed api(EACH_STORE);
    api.change(R"("billing_anchor":"2026-01-24T00:00:00Z")");
    limit(api, onKey(api.key), "images", "1/period");
    CHECK(admitted(api, api.key, 3, R"("use":{"images":1})") == 1);
    CHECK(api.column("/v1/limits?key_id=" + api.key.id, "resets_at") == "2026-01-24T00:00:00Z 2026-01-24T00:00:00Z");
    CHECK(api.statement("open")["meters"].items().size() == 1);
}

TEST_CASE("an unlimited period counts, and limits nothing", "[api][periods]") {
    const Billed api(EACH_STORE, GENERATE(true, false));
    api.allow("unlimited");
    CHECK(api.spend(5000)["limits"] == Json());
    CHECK(firstLineOf(api.statement("open").json) == "tokens unlimited 5000 5000 0 0 0 0 0");
}

TEST_CASE("use carries over when a month becomes a period, and only into that period", "[api][periods]") {
    Billed api(EACH_STORE, GENERATE(true, false));
    api.change(R"("plan":"monthly","billing_anchor":"2025-12-24T00:00:00Z")");
    limit(api, onPlan("monthly"), "tokens", "500/month");
    api.spend(130);
    api.allow("100", R"(,"overage":50)");
    api.change(R"("plan":"pro")");
    CHECK(api.sources() == "130 0 0 0");
    CHECK(api.statement("open")["meters"].items().at(0)["spent"] == Json(130));
    if (GENERATE(true, false)) {
        api.spend(10);
        CHECK(api.sources() == "130 0 10 0");
    }
    api.closeAt("2026-01-24T00:00:00Z");
    CHECK(api.statement("last")["meters"].items().at(0)["from_allowance"] == Json(130));
    api.spend(1);
    CHECK(api.sources() == "1 0 0 0");
}

TEST_CASE("a month beside a period is carried into no later one", "[api][periods]") {
    Billed api(EACH_STORE);
    api.change(R"("billing_anchor":"2025-12-24T00:00:00Z")");
    limit(api, onPlan("pro"), "tokens", "500/month");
    api.record(70);
    api.closeAt("2026-01-24T00:00:00Z");
    api.clock.advance(1h);
    api.record(5);
    CHECK(api.column("/v1/limits?tenant_id=" + api.acme.str(), "spent") == "75 5");
}

TEST_CASE("a block of the month that was not spent is not carried over", "[api][periods]") {
    Billed api(EACH_STORE, false);
    api.change(R"("plan":"monthly")");
    limit(api, onPlan("monthly"), "tokens", "1000000/month");
    api.allow("1000000");
    REQUIRE(admitted(api, api.key, 300, Metered::tokens(10)) == 300);
    if (GENERATE(true, false)) {
        api.change(R"("plan":"pro")");
    } else { // The month goes on counting.
        api.allow("1000000", {}, "monthly");
    }
    REQUIRE(admitted(api, api.key, 100, Metered::tokens(10)) == 100);
    CHECK(eventually([&] {
        api.clock.advance(1s);
        closePeriods(api.registry);
        return firstLineOf(api.statement("open").json) == "tokens 1000000 4000 4000 0 0 0 0 0";
    }));
}

TEST_CASE("a change of plan waits for the period's end, and moves with that", "[api][periods]") {
    Billed api(EACH_STORE);
    CHECK(api.change(R"("next_plan":"free","next_plan_at":"period-end")")["next_plan_at"].text() ==
          "2026-02-01T00:00:00Z");
    CHECK(api.change(R"("billing_anchor":"2026-01-24T00:00:00Z")")["next_plan_at"].text() == "2026-01-24T00:00:00Z");
    api.closeAt("2026-01-24T00:00:00Z");
    CHECK(api.get(api.tenantPath)["plan"].text() == "free");
    CHECK(api.statements("plan") == "pro");
}

TEST_CASE("a change of plan keeps the date that it was given, although the period ended then", "[api][periods]") {
    Billed api(EACH_STORE);
    api.change(R"("next_plan":"free","next_plan_at":"2026-02-01T00:00:00Z")");
    CHECK(api.change(R"("billing_anchor":"2026-01-24T00:00:00Z")")["next_plan_at"].text() == "2026-02-01T00:00:00Z");
}

TEST_CASE("with an anchor and no contract end, a cancellation waits for the period's end", "[api][periods]") {
    Billed api(EACH_STORE);
    api.change(R"("billing_anchor":"2026-01-24T09:30:00Z")");
    const Reply reply = api.post(api.tenantPath + "/cancel", R"({"at_period_end":true})");
    CHECK(std::pair(reply["cancel_at"], reply["warning"]) == std::pair(Json("2026-01-24T09:30:00Z"), Json()));
    CHECK(api.change(R"("billing_anchor":"2026-01-20T00:00:00Z")")["cancel_at"].text() == "2026-01-20T00:00:00Z");
    CHECK(api.change(R"("billing_anchor":null)").status == 409);
    api.clock.set(at("2026-01-20T00:00:00Z"));
    CHECK(api.verdict(api.key.plaintext) == "tenant_inactive");
}

TEST_CASE("with neither, a cancellation at the period's end freezes now, with a warning", "[api][periods]") {
    const Billed api(EACH_STORE);
    const Reply reply = api.post(api.tenantPath + "/cancel", R"({"at_period_end":true})");
    CHECK(reply["status"].text() == "frozen");
    CHECK(reply["warning"].text() == Having{"frozen at once"});
}

} // namespace tenantctl::test
