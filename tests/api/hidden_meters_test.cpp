#include "tests/support/limits.hpp"
#include "tests/support/portal.hpp"

namespace tenantctl::test {
namespace {

/// `acme` and its key have one of everything on the hidden meter `cost`, and on `tokens`.
struct HiddenCost {
    explicit HiddenCost(StoreKind kind) : api(kind, {.hiddenMeters = {"cost"}}) {
        const Reply key = api.byOperator("POST", "/v1/api-keys", forTenant(acme, R"("name":"k")"));
        secret = key["plaintext"].text();
        keyId = key["api_key"]["id"].text();
        api.byOperator("PUT", "/v1/plans/starter", "{}");
        api.byOperator("PATCH", api.acmePath, R"({"plan":"starter"})");
        for (const std::string meter : {"cost", "tokens"}) {
            const std::string fields = R"("amount":50,"meter":")" + meter + '"';
            api.byOperator("PUT", "/v1/limits", R"({"plan":"starter","window":"period",)" + fields + "}");
            api.byOperator("PUT", "/v1/limits", R"({"window":"total","key_id":")" + keyId + "\"," + fields + "}");
            api.byOperator("POST", "/v1/credits", forTenant(acme, fields + R"(,"id":")" + meter.front() + '"'));
        }
        api.byOperator("POST", "/v1/usage/adjust", R"({"tenant":"acme","use":{"cost":3,"tokens":3},"reason":"r"})");
        const std::string body = toJson(StatementBody{.lines = {{"cost"}, {"tokens"}}}).dump();
        api.write([&](Change& change) {
            change.rows().statements().put({{.tenantId = api.acme, .tenantSlug = "acme", .body = body, .eventId = 1}});
            change.record({.action = "usage.period_closed", .tenantId = api.acme}, Json::parse(body));
        });
    }

    [[nodiscard]] Reply throughGateway(const std::string& use) const {
        return api.as(secret, "GET", "/v1/internal/forward-auth?use=" + use, "", {"X-Tenantctl-Token: " + api.admin});
    }

    Portal api;
    std::string acme = api.acme.str();
    std::string secret;
    std::string keyId;
};

} // namespace

TEST_CASE("a customer is shown nothing of a hidden meter, and all of another", "[api][hidden-meters]") {
    const HiddenCost scene(EACH_STORE);
    const auto compare = [&](const std::string& method, const std::string& target, const std::string& body = {}) {
        INFO(target);
        CHECK(scene.api.byOperator(method, target, body).body == Having{"cost"});
        const std::string shown = scene.api.as(scene.api.customer, method, target, body).body;
        CHECK(shown == Having{"tokens"});
        CHECK(shown.find("cost") == std::string::npos);
    };
    for (const std::string path :
         {"/v1/limits?", "/v1/usage?limit=9&", "/v1/credits?", "/v1/statements?", "/v1/audit?"}) {
        compare("GET", path + "tenant_id=" + scene.acme);
    }
    compare("GET", "/v1/limits?key_id=" + scene.keyId);
    compare("GET", "/v1/plans/starter");
    compare("GET", "/v1/statements/" + scene.acme + "/open");
    compare("POST", "/v1/check", R"({"tenant":"acme"})");
    compare("POST", "/v1/internal/api-keys/verify", Json::object({{"key", scene.secret}}).dump());
}

TEST_CASE("a customer's page is full although it passes over a hidden meter", "[api][hidden-meters]") {
    const HiddenCost scene(EACH_STORE);
    scene.api.byOperator("POST", "/v1/credits", forTenant(scene.acme, R"("id":"d","meter":"cost","amount":1)"));
    const Reply page = scene.api.as(scene.api.customer, "GET", "/v1/credits?limit=1");
    CHECK(page.items().at(0)["id"] == "t");
    CHECK(page["next_cursor"].is(Json::Kind::null));
}

TEST_CASE("a customer's stream and filters give no hidden meter away", "[api][hidden-meters]") {
    const HiddenCost scene(StoreKind::memory);
    CHECK(!scene.api.byOperator("GET", "/v1/audit?target=cost/total").items().empty());
    CHECK(scene.api.as(scene.api.customer, "GET", "/v1/audit?target=cost/total").items().empty());
    Client client(scene.api.port());
    client.send("GET /v1/audit/stream?after=0 HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer " +
                scene.api.customer + "\r\n\r\n");
    std::string seen = client.receiveThrough("usage.period_closed");
    scene.api.byOperator("POST", "/v1/credits", forTenant(scene.acme, R"("meter":"cost","amount":1)"));
    scene.api.byOperator("POST", "/v1/audit", forTenant(scene.acme, R"("action":"the.end")"));
    seen += client.receiveThrough("the.end");
    CHECK(seen == Having{"the.end"});
    CHECK(seen.find("cost") == std::string::npos);
}

TEST_CASE("a hidden meter is in no header, and its limit holds", "[api][hidden-meters]") {
    const HiddenCost scene(StoreKind::memory);
    const Reply refused = scene.throughGateway("cost=51");
    CHECK(refused.status == 429);
    CHECK((refused.header("ratelimit-policy") + refused.header("ratelimit") + refused.body).find("cost") ==
          std::string::npos);
}

TEST_CASE("a policy on another meter than requests names its unit", "[api][hidden-meters]") {
    const HiddenCost scene(StoreKind::memory);
    CHECK(scene.throughGateway("tokens=1").header("ratelimit-policy") ==
          Having{R"("key:tokens:total";q=50;qu="tokens")"});
}

TEST_CASE("a customer cannot limit a hidden meter", "[api][hidden-meters]") {
    const HiddenCost scene(StoreKind::memory);
    const std::string body = R"({"meter":"cost","amount":1,"window":"1d","key_id":")" + scene.keyId + "\"}";
    CHECK(scene.api.as(scene.api.customer, "PUT", "/v1/limits", body).status == 403);
}

} // namespace tenantctl::test
