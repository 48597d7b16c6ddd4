// What one server admits under limits. The clock stands still, so a window ends only when a test says so.

#include "tests/support/limits.hpp"

namespace tenantctl::test {
namespace {

std::string usingTokens(int count) {
    return R"("use":{"tokens":)" + std::to_string(count) + "}";
}

std::string usedOf(const Harness& api, const Harness::Key& key) {
    return api.column("/v1/limits?key_id=" + key.id, "used");
}

} // namespace

TEST_CASE("a limit admits its amount in each window, and says when to come back", "[api][limits]") {
    Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str());
    limit(api, onKey(key), "requests", "3/1m");
    api.clock.advance(20'500ms);
    CHECK(
        api.verify(key.plaintext)["limits"].dump() ==
        R"([{"subject":"key","meter":"requests","window":"1m","amount":3,"remaining":2,"resets_at":"2026-01-10T12:01:00Z"}])");
    CHECK(admitted(api, key, 4) == 2);
    CHECK(api.verify(key.plaintext).body ==
          R"({"valid":false,"reason":"limit_exceeded","retry_after":40,"limits":[{"subject":"key","meter":"requests",)"
          R"("window":"1m","amount":3,"remaining":0,"resets_at":"2026-01-10T12:01:00Z","exceeded":true}]})");
    api.clock.advance(39'500ms);
    CHECK(admitted(api, key, 5) == 3);
}

TEST_CASE("a key without limits answers as it did before there were any", "[api][limits]") {
    const Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str());
    const std::string before = api.verify(key.plaintext).body;
    limit(api, onKey(api.issueKey(api.acme.str())), "requests", "0/1m");
    limit(api, onPlan("another"), "requests", "0/1m");
    limit(api, onTenant(api.acme.str()), "requests", "unlimited/1m");
    CHECK(api.verify(key.plaintext, usingTokens(5)).body == before);
}

TEST_CASE("a plan's limit is counted for each tenant, and shared by its keys", "[api][limits]") {
    const Harness api(EACH_STORE);
    const std::string globex = api.createTenant("globex", R"("plan":"gold")");
    const auto first = api.issueKey(globex);
    CHECK(admitted(api, first, 1) == 1); // It is cached before the limit comes.
    limit(api, onPlan("gold"), "requests", "3/month");
    CHECK(admitted(api, first, 2) == 2);
    CHECK(admitted(api, api.issueKey(globex), 3) == 1);
    CHECK(admitted(api, api.issueKey(api.createTenant("initech", R"("plan":"gold")")), 4) == 3);
}

TEST_CASE("a tenant's limit replaces only the plan's on the same window, and resets nothing", "[api][limits]") {
    const Harness api(EACH_STORE);
    const std::string globex = api.createTenant("globex", R"("plan":"gold")");
    const auto key = api.issueKey(globex);
    limit(api, onPlan("gold"), "requests", "2/1m");
    limit(api, onPlan("gold"), "requests", "8/month");
    CHECK(admitted(api, key, 3) == 2);
    const std::string own = limit(api, onTenant(globex), "requests", "5/1m");
    CHECK(admitted(api, key, 4) == 3);
    api.remove("/v1/limits/" + own);
    CHECK(admitted(api, key, 1) == 0);
    limit(api, onTenant(globex), "requests", "unlimited/1m");
    CHECK(admitted(api, key, 4) == 3);
}

TEST_CASE("a change of plan keeps what was spent", "[api][limits]") {
    const Harness api(EACH_STORE);
    const std::string globex = api.createTenant("globex", R"("plan":"silver")");
    const auto key = api.issueKey(globex);
    limit(api, onPlan("silver"), "requests", "2/month");
    limit(api, onPlan("gold"), "requests", "5/month");
    CHECK(admitted(api, key, 3) == 2);
    api.call("PATCH", "/v1/tenants/" + globex, R"({"plan":"gold"})");
    CHECK(admitted(api, key, 5) == 3);
}

TEST_CASE("keys that follow each other by rotation share their limits and counters", "[api][limits]") {
    const Harness api(EACH_STORE);
    const auto rotate = [&](const Harness::Key& key) {
        const Reply reply = api.post("/v1/api-keys/" + key.id + "/rotate", R"({"grace":"1h"})");
        return Harness::Key{reply["api_key"]["id"].text(), reply["plaintext"].text()};
    };
    const auto first = api.issueKey(api.acme.str());
    limit(api, onKey(first), "requests", "4/total");
    CHECK(admitted(api, first, 2) == 2);
    const auto third = rotate(rotate(first));
    CHECK(admitted(api, third, 3) == 2);
    CHECK(admitted(api, first, 1) == 0);

    limit(api, onKey(third), "requests", "6/total");
    CHECK(admitted(api, first, 1) == 1);
    CHECK(admitted(api, third, 2) == 1);
    CHECK(api.column("/v1/limits", "key_id") == third.id);
}

TEST_CASE("a product's limit applies when it is verified, or the key is bound to it", "[api][limits]") {
    const Harness api(EACH_STORE);
    api.call("PUT", "/v1/entitlements/" + api.acme.str() + "/analytics", R"({"force":true})");
    const std::string analytics = R"("product":"analytics")";
    const auto unbound = api.issueKey(api.acme.str());
    limit(api, onTenant(api.acme.str()) + "," + analytics, "requests", "3/1d");
    CHECK(admitted(api, unbound, 4) == 4);
    CHECK(admitted(api, unbound, 2, analytics) == 2);
    CHECK(admitted(api, api.issueKey(api.acme.str(), analytics), 2) == 1);
}

TEST_CASE("a limit refuses only a call that uses its meter", "[api][limits]") {
    const Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str());
    limit(api, onKey(key), "tokens", "1000/total");
    limit(api, onKey(key), "requests", "4/total");
    CHECK(admitted(api, key, 3, usingTokens(350)) == 2);
    CHECK(admitted(api, key, 1, usingTokens(300)) == 1);
    CHECK(admitted(api, key, 2) == 1);
    const Reply look = api.verify(key.plaintext, R"("use":{"requests":0})");
    CHECK(look["valid"] == true);
    CHECK(look["limits"].items().at(1)["remaining"] == 0);
    CHECK(usedOf(api, key) == "4 1000");
}

TEST_CASE("a call that is refused for any reason spends nothing", "[api][limits]") {
    const Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str());
    const auto other = api.issueKey(api.acme.str());
    limit(api, onTenant(api.acme.str()), "tokens", "100/total");
    limit(api, onKey(key), "requests", "5/total");
    CHECK(admitted(api, other, 1, usingTokens(60)) == 1);
    limit(api, onTenant(api.acme.str()), "tokens", "101/total"); // The server no longer knows what is left.

    CHECK(admitted(api, key, 1, usingTokens(60)) == 0);
    CHECK(usedOf(api, key) == "60 0");
    CHECK(api.verdict(key.plaintext, usingTokens(1) + R"(,"scopes":["admin"])") == "missing_scope");
    CHECK(usedOf(api, key) == "60 0");
}

TEST_CASE("retry_after waits for the last window, and is absent where waiting does not help", "[api][limits]") {
    const Harness api(StoreKind::memory);
    const auto key = api.issueKey(api.acme.str());
    limit(api, onKey(key), "requests", "1/1m");
    limit(api, onKey(key), "requests", "1/1h");
    limit(api, onKey(key), "tokens", "10/1m");
    limit(api, onKey(key), "credits", "1/total");
    const std::string credit = R"("use":{"credits":1})";
    CHECK(api.verify(key.plaintext, usingTokens(11)).json.find("retry_after") == nullptr);
    CHECK(admitted(api, key, 1, credit) == 1);
    CHECK(api.verify(key.plaintext)["retry_after"] == 3600);
    CHECK(api.verify(key.plaintext, credit).json.find("retry_after") == nullptr);
}

TEST_CASE("a use that cannot be charged is malformed, and says why", "[api][limits]") {
    const Harness api(StoreKind::memory);
    const auto key = api.issueKey(api.acme.str());
    Json many = Json::object();
    for (int meter = 0; meter < 17; ++meter) {
        many.add("m" + std::to_string(meter), 1);
    }
    for (const std::string& use :
         std::vector<std::string>{R"({"tokens":-1})", R"({"tokens":1.5})", R"({"tokens":"3"})", R"({"Tokens":1})",
                                  R"({"tokens":99999999999999999999})", "[1]", "5", many.dump()}) {
        INFO(use);
        CHECK(api.verify(key.plaintext, R"("use":)" + use)["detail"].text() == Having{"use must"});
    }
    CHECK(api.verdict(key.plaintext, R"("use":null)") == "valid");
}

TEST_CASE("calls that arrive together get exactly the amount", "[api][limits][concurrent]") {
    const Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str());
    limit(api, onKey(key), "requests", "25/1m");
    limit(api, onTenant(api.acme.str()), "requests", "30/1m");
    const auto replies = api.together(60, [&](std::size_t) { return api.verify(key.plaintext); });
    CHECK(std::ranges::count_if(replies, [](const Reply& reply) { return reply["valid"] == true; }) == 25);
    CHECK(usedOf(api, key) == "25 25");
}

TEST_CASE("using up a day, a month or a total records one event for each period and amount", "[api][limits]") {
    Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str());
    const auto reached = [&] {
        std::string amounts;
        for (const AuditEvent& event :
             api.registry.read([](const View& view) { return view.rows.events().list({}, Order::asc, 100); })) {
            amounts += event.action == "limit.reached"
                           ? event.targetName + "=" + Json::parse(event.metadata)["amount"].text() + " "
                           : "";
        }
        return amounts;
    };
    limit(api, onKey(key), "requests", "2/1h");
    limit(api, onKey(key), "requests", "2/1d");
    CHECK(admitted(api, key, 2) == 2);
    REQUIRE(eventually([&] { return reached() == "requests/1d=2 "; }));

    limit(api, onKey(key), "requests", "9/1h"); // The server starts afresh with the key, as another one would.
    CHECK(admitted(api, key, 3) == 0);
    limit(api, onKey(key), "requests", "3/1d");
    CHECK(admitted(api, key, 3) == 1);
    api.clock.advance(24h);
    CHECK(admitted(api, key, 5) == 3);
    api.stop();
    CHECK(reached() == "requests/1d=2 requests/1d=3 requests/1d=3 ");
}

TEST_CASE("a refusal counts as reaching only the limit that has least left for the call", "[api][limits]") {
    Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str());
    const bool keyIsTight = GENERATE(true, false);
    const auto [meter, rate] =
        GENERATE(std::pair("tokens", "100/1h"), std::pair("tokens", "960/1h"), std::pair("requests", "1/1h"));
    limit(api, keyIsTight ? onKey(key) : onTenant(api.acme.str()), meter, rate);
    limit(api, keyIsTight ? onTenant(api.acme.str()) : onKey(key), "tokens", "1000/total");
    CHECK(admitted(api, key, 1, usingTokens(100)) == 1);
    CHECK(admitted(api, key, 3, usingTokens(950)) == 0);
    api.stop();
    CHECK(
        api.registry.read([](const View& view) { return view.rows.events().list({}, Order::desc, 1); }).at(0).action ==
        "limit.set");
}

} // namespace tenantctl::test
