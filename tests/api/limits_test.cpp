// Setting, topping up, listing and removing limits.

#include "tests/support/limits.hpp"

namespace tenantctl::test {
namespace {

Reply topUp(const Harness& api, const std::string& subject, const std::string& amount, const Headers& headers = {}) {
    return api.call("POST", "/v1/limits/add", "{" + subject + R"(,"meter":"tokens","amount":)" + amount + "}", headers);
}

} // namespace

TEST_CASE("setting a limit again changes its amount, and a repeat records nothing", "[api][limits]") {
    const Harness api(EACH_STORE);
    const std::string acme = onTenant(api.acme.str());
    const Reply first = putLimit(api, acme, "requests", "100/60s");
    CHECK(first["window"] == "1m");
    CHECK(first["remaining"] == 100);
    CHECK(first["resets_at"] == "2026-01-10T12:01:00Z");
    CHECK(api.lastEvent()["action"] == "limit.set");

    CHECK(limit(api, acme, "requests", "50/1m") == first["id"].text());
    CHECK(api.lastEvent()["metadata"]["changes"].dump() == R"({"amount":{"old":100,"new":50}})");
    const EventId head = api.headId();
    limit(api, acme, "requests", "50/1m");
    CHECK(api.headId() == head);
}

TEST_CASE("a limit that makes no sense is refused by its field", "[api][limits]") {
    const Harness api(StoreKind::memory);
    const std::string acme = onTenant(api.acme.str());
    const auto bound = api.issueKey(api.acme.str(), R"("product":"analytics")");
    const EventId head = api.headId();
    CHECK(putLimit(api, acme, "requests", "5/2d").outcome() == Having{"400 invalid_input: window must be"});
    CHECK(putLimit(api, acme, "requests", "5").outcome() == Having{"window is required"});
    CHECK(putLimit(api, acme, "requests", "-1/1m").outcome() == Having{"amount must be from 0"});
    CHECK(putLimit(api, acme, "requests", "1000000000000001/1m").outcome() == Having{"amount must be from 0"});
    CHECK(putLimit(api, acme, "requests", "1k/1m").outcome() == Having{"amount must be a whole number"});
    CHECK(putLimit(api, acme, "Tokens!", "5/1m").outcome() == Having{"meter must be"});
    CHECK(putLimit(api, "", "requests", "5/1m").outcome() == Having{"plan, tenant_id or key_id is required"});
    CHECK(putLimit(api, acme + "," + onPlan("pro"), "requests", "5/1m").outcome() == Having{"exclude each other"});
    CHECK(putLimit(api, acme + R"(,"product":"")", "requests", "5/1m").outcome() ==
          Having{"product must not be empty"});
    CHECK(putLimit(api, onPlan("pro"), "requests", "unlimited/1m").outcome() == Having{"only for a tenant"});
    CHECK(putLimit(api, onKey(bound) + R"(,"product":"sso")", "requests", "5/1m").outcome() ==
          Having{"would never apply"});
    CHECK(putLimit(api, onKey({unusedId}), "requests", "5/1m").status == 404);
    CHECK(api.headId() == head);
}

TEST_CASE("a subject has a bounded number of limits", "[api][limits]") {
    const Harness api(StoreKind::memory);
    for (std::size_t seconds = 1; seconds <= mostLimitsOfSubject; ++seconds) {
        limit(api, onPlan("pro"), "requests", "5/" + std::to_string(seconds) + "s");
    }
    CHECK(putLimit(api, onPlan("pro"), "requests", "5/1h").outcome() == Having{"409 conflict"});
    CHECK(putLimit(api, onPlan("pro"), "requests", "6/1s").status == 200);
}

TEST_CASE("a top-up that is retried under its key adds once", "[api][limits]") {
    const Harness api(EACH_STORE);
    const std::string acme = onTenant(api.acme.str());
    limit(api, acme, "tokens", "100/total");
    api.together(4, [&](std::size_t) { return topUp(api, acme, "10", {"Idempotency-Key: order-1"}); });
    CHECK(api.column("/v1/limits", "amount") == "110");
    CHECK(api.lastEvent()["action"] == "limit.topped_up");
}

TEST_CASE("setting a limit replaces its top-ups, also when the amount stays the same", "[api][limits]") {
    const Harness api(EACH_STORE);
    const std::string acme = onTenant(api.acme.str());
    limit(api, acme, "tokens", "100/total");
    topUp(api, acme, "50");
    limit(api, acme, "tokens", "150/total");
    CHECK(api.get("/v1/limits").items().at(0).find("added") == nullptr);
    CHECK(api.lastEvent()["metadata"]["changes"].dump() == R"({"added":{"old":50,"new":0}})");
}

TEST_CASE("top-ups that arrive together all count", "[api][limits][concurrent]") {
    const Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str());
    limit(api, onKey(key), "tokens", "100/total");
    CHECK(countWithStatus(api.together(6, [&](std::size_t) { return topUp(api, onKey(key), "10"); }), 200) == 6);
    CHECK(api.column("/v1/limits", "amount") == "160");
}

TEST_CASE("a top-up starts from the plan's limit, and leaves the plan alone", "[api][limits]") {
    const Harness api(EACH_STORE);
    const std::string globex = api.createTenant("globex", R"("plan":"gold")");
    limit(api, onPlan("gold"), "tokens", "100/total");
    const Reply raised = topUp(api, onTenant(globex), "10");
    CHECK(raised["subject"] == "tenant");
    CHECK(raised["amount"] == 110);
    CHECK(api.column("/v1/limits?plan=gold", "amount") == "100");
}

TEST_CASE("a top-up never limits what was not limited", "[api][limits]") {
    const Harness api(StoreKind::memory);
    const std::string acme = onTenant(api.acme.str());
    CHECK(topUp(api, acme, "10").status == 404);
    limit(api, acme, "tokens", "unlimited/total");
    CHECK(topUp(api, acme, "10").status == 409);
    limit(api, acme, "tokens", "1/total");
    for (const char* wrong : {"0", "-5", "1000000000000000", R"("unlimited")", R"(5,"window":"month")"}) {
        CHECK(topUp(api, acme, wrong).status == 400);
    }
    CHECK(topUp(api, onPlan("pro"), "10").status == 400);
}

TEST_CASE("a tenant's list has what is in force and its keys' limits, in pages", "[api][limits]") {
    const Harness api(EACH_STORE);
    const std::string globex = api.createTenant("globex", R"("plan":"gold")");
    limit(api, onPlan("gold"), "requests", "1/1s");
    limit(api, onPlan("gold"), "requests", "2/month");
    limit(api, onPlan("other"), "requests", "3/1h");
    limit(api, onTenant(globex), "requests", "unlimited/month");
    limit(api, onTenant(api.acme.str()), "requests", "4/1h");
    limit(api, onKey(api.issueKey(globex)), "requests", "5/1m");
    limit(api, onKey(api.issueKey(globex)), "requests", "5/1m");

    const std::string list = "/v1/limits?tenant_id=" + globex;
    CHECK(api.column(list, "amount") == "1 unlimited 5 5");
    const Reply first = api.get(list + "&limit=1");
    CHECK(first.items().size() == 3);
    CHECK(api.column(list + "&limit=1&cursor=" + first["next_cursor"].text(), "subject") == "key");
    CHECK(api.get("/v1/limits").items().size() == 7);
    CHECK(api.get("/v1/limits?tenant_id=" + unusedId).status == 404);
}

TEST_CASE("a removed limit is gone, with its event", "[api][limits]") {
    const Harness api(EACH_STORE);
    const std::string id = limit(api, onPlan("pro"), "requests", "5/1m");
    CHECK(api.remove("/v1/limits/" + id).status == 204);
    CHECK(api.lastEvent()["action"] == "limit.removed");
    CHECK(api.get("/v1/limits").items().empty());
    CHECK(api.remove("/v1/limits/" + id).status == 404);
}

TEST_CASE("deleting a tenant takes its limits and its keys' with it", "[api][limits]") {
    const Harness api(EACH_STORE);
    const std::string globex = api.createTenant("globex");
    limit(api, onTenant(globex), "requests", "5/1m");
    limit(api, onKey(api.issueKey(globex)), "requests", "5/1m");
    api.post("/v1/tenants/" + globex + "/cancel");
    api.post("/v1/tenants/" + globex + "/archive");
    REQUIRE(api.remove("/v1/tenants/" + globex).status == 204);
    CHECK(api.get("/v1/limits").items().empty());
}

} // namespace tenantctl::test
