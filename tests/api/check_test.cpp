#include "tests/support/plans.hpp"
#include "tests/support/portal.hpp"

namespace tenantctl::test {

TEST_CASE("a check finds its tenant by slug or id, and answers with the plan's terms", "[api][plans]") {
    const Priced api(EACH_STORE);
    const Reply bySlug = api.check(R"("product":"analytics","feature":"sso")");
    CHECK(bySlug["valid"] == Json(true));
    CHECK(bySlug["plan"] == "pro");
    CHECK(bySlug["features"].dump() == R"({"retention_days":90,"sso":true})");
    CHECK(bySlug.json.find("key_id") == nullptr);
    CHECK(api.post("/v1/check", R"({"product":"analytics","tenant":")" + api.globex + "\"}").body == bySlug.body);
}

TEST_CASE("a check refuses as verify does, always with 200", "[api][plans]") {
    const Priced api(EACH_STORE);
    const auto reason = [&](const std::string& body) {
        const Reply reply = api.post("/v1/check", body);
        CHECK(reply.status == 200);
        return reply["reason"].text();
    };
    for (const std::string body : {"{}", "[", R"({"tenant":"globex","feature":""})", R"({"key_id":"x"})"}) {
        CHECK(reason(body) == "malformed");
    }
    CHECK(reason(R"({"tenant":"globex","key_id":")" + unusedId + "\"}") == "malformed");
    CHECK(reason(R"({"tenant":"nobody"})") == "unknown");
    CHECK(reason(R"({"key_id":")" + unusedId + "\"}") == "unknown");
    CHECK(api.checked(R"("product":"sso")") == "not_entitled");
    CHECK(api.checked(R"("feature":"never_heard_of")") == "feature_missing");
    api.post("/v1/tenants/" + api.globex + "/cancel");
    CHECK(api.checked() == "tenant_inactive");
}

TEST_CASE("a tenant that was checked before it existed is found once it does", "[api][plans]") {
    const Priced api(EACH_STORE);
    CHECK(api.post("/v1/check", R"({"tenant":"late"})")["reason"] == "unknown");
    api.createTenant("late");
    CHECK(api.post("/v1/check", R"({"tenant":"late"})")["valid"] == Json(true));
}

TEST_CASE("a check spends from verify's counters, and no requests unless it is told to", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.put("/v1/limits", R"({"plan":"pro","meter":"requests","amount":2,"window":"total"})");
    const auto key = api.issueKey(api.globex);
    for (int count = 0; count < 3; ++count) {
        CHECK(api.checked() == "valid");
    }
    CHECK(api.checked(R"("use":{"requests":1})") == "valid");
    CHECK(api.verdict(key.plaintext) == "valid");
    CHECK(api.verify(key.plaintext)["reason"] == "limit_exceeded");
    CHECK(api.checked(R"("use":{"requests":1})") == "limit_exceeded");
}

TEST_CASE("a check with key_id applies and charges that key, apart from its address list", "[api][plans]") {
    const Priced api(EACH_STORE);
    const auto key = api.issueKey(api.globex, R"("allowed_ips":["192.0.2.0/24"],"product":"analytics")");
    api.put("/v1/limits", R"({"meter":"tokens","amount":10,"window":"total","key_id":")" + key.id + "\"}");
    const auto check = [&](const std::string& fields) {
        return api.post("/v1/check", R"({"key_id":")" + key.id + "\"," + fields + "}");
    };
    CHECK(check(R"("use":{"tokens":6})")["key_id"] == key.id);
    CHECK(check(R"("use":{"tokens":6})")["reason"] == "limit_exceeded");
    CHECK(check(R"("product":"sso")")["reason"] == "wrong_product");
    api.remove("/v1/api-keys/" + key.id);
    CHECK(check(R"("feature":"sso")")["reason"] == "revoked");
}

TEST_CASE("verify, explain and both gateway routes take a feature", "[api][plans]") {
    const Priced api(EACH_STORE);
    const auto key = api.issueKey(api.globex);
    const std::string header = "X-API-Key: " + key.plaintext;
    CHECK(api.verify(key.plaintext, R"("feature":"sso")")["features"]["sso"] == Json(true));
    CHECK(api.call("GET", "/v1/internal/forward-auth?feature=sso", "", {header}).status == 204);

    api.patchGlobex(R"("plan":"basic")");
    CHECK(api.verdict(key.plaintext, R"("feature":"sso")") == "feature_missing");
    CHECK(api.get("/v1/api-keys/" + key.id + "/explain?feature=sso")["command"].text() == Having{"feature set globex"});
    for (const Reply& reply : {api.call("GET", "/v1/internal/forward-auth?feature=sso", "", {header}),
                               api.call("GET", "/v1/internal/ext-authz", "", {header, "X-Tenantctl-Feature: sso"})}) {
        CHECK(reply.status == 403);
        CHECK(reply.header("x-verify-reason") == "feature_missing");
    }
}

TEST_CASE("only meter may spend by a check, while read and a customer may look", "[api][plans]") {
    const Portal api(EACH_STORE);
    const auto statuses = [&](const std::string& token) {
        return std::pair(api.as(token, "POST", "/v1/check", R"({"tenant":"acme"})").status,
                         api.as(token, "POST", "/v1/check", R"({"tenant":"acme","use":{"tokens":1}})").status);
    };
    CHECK(statuses(api.admin) == std::pair(200, 200));
    CHECK(statuses(api.issueToken("meter", {Role::meter})) == std::pair(200, 200));
    CHECK(statuses(api.issueToken("read", {Role::read})) == std::pair(200, 403));
    CHECK(statuses(api.customer) == std::pair(200, 403));
    CHECK(statuses(api.issueToken("verify", {Role::verify})) == std::pair(403, 403));
    CHECK(errorOf([&] { api.boundToken("bound", api.acme, {Role::meter}); }) == Having{"cannot have meter"});
}

} // namespace tenantctl::test
