#include "tests/support/harness.hpp"

namespace tenantctl::test {

TEST_CASE("a key is shown once, listed without secrets, and revoked once", "[api]") {
    Harness api(EACH_STORE, {.logsEveryVerify = true});
    const std::string acme = api.acme.str();
    const Reply created =
        api.post("/v1/api-keys",
                 forTenant(acme, R"("name":"ci","product":"not in the catalog","scopes":["read"],"created_by":"u-7")"));
    const std::string plaintext = created["plaintext"].text();
    const std::string path = "/v1/api-keys/" + created["api_key"]["id"].text();
    CHECK(created["api_key"]["prefix"] == plaintext.substr(0, 11));
    CHECK(api.lastEvent()["action"] == "apikey.created");
    CHECK(api.lastEvent()["actor_id"] == "u-7");
    CHECK(api.get(path).json == created["api_key"]);

    CHECK(api.remove(path).status == 204);
    CHECK(api.lastEvent()["action"] == "apikey.revoked");
    const EventId before = api.headId();
    api.clock.advance(1h);
    CHECK(api.remove(path).status == 204);
    CHECK(api.headId() == before);
    CHECK(api.column("/v1/api-keys?tenant_id=" + acme, "revoked_at") == "2026-01-10T12:00:00Z");

    // A careless client puts the secret wherever it can.
    std::string seen = api.get("/v1/api-keys/" + plaintext).body + api.get("/v1/audit?limit=" + plaintext).body +
                       api.post("/v1/tenants", "{\"" + plaintext + "\":1}").body + api.verify(plaintext).body;
    api.call("POST", "/v1/audit", R"({"action":"a"})", {"User-Agent: " + plaintext, "X-Request-Id: " + plaintext});
    seen += api.get("/v1/audit").body + api.get("/v1/api-keys?tenant_id=" + acme).body;
    seen += api.stop();
    CHECK(seen == Having{"path=/v1/api-keys/" + plaintext.substr(0, 11) + "***"});
    CHECK(seen.find(plaintext.substr(11)) == std::string::npos);
    CHECK(seen.find("argon2") == std::string::npos);
}

TEST_CASE("a bad key request is refused", "[api]") {
    const Harness api(EACH_STORE);
    const std::string acme = api.acme.str();
    const std::vector<std::pair<std::string, std::string>> cases{
        {R"("name":"")", "name must not be empty"},
        {R"("name":")" + repeated("é", 101) + "\"", "name must be at most 100"},
        {R"("name":"a","scope":["read"])", "scope is not a known field"},
        {R"("name":"a","scopes":"read")", "scopes must be a list"},
        {R"("name":"a","scopes":[""])", "scopes must not have an empty item"},
        {R"("name":"a","scopes":[)" + repeated(R"("s",)", 100) + R"("s"])", "at most 100 items"},
        {R"("name":"a","expires_at":"2026-01-10T12:00:00Z")", "expires_at must be in the future"},
        {R"("name":"a","expires_at":"tomorrow")", "expires_at must be an RFC 3339"}};
    for (const auto& [fields, message] : cases) {
        CHECK(api.post("/v1/api-keys", forTenant(acme, fields)).outcome() == Having{message});
    }
    CHECK(api.post("/v1/api-keys", forTenant(unusedId, R"("name":"a")")).status == 404);
    for (const std::string list : {"/v1/api-keys", "/v1/entitlements", "/v1/projects"}) {
        CHECK(api.get(list + "?tenant_id=" + acme).body == R"({"items":[]})");
        CHECK(api.get(list).outcome() == "400 invalid_input: tenant_id is required");
        CHECK(api.get(list + "?tenant_id=acme").status == 400);
        CHECK(api.get(list + "?tenant_id=" + unusedId).status == 404);
    }
}

TEST_CASE("verify answers the product's whole question", "[api]") {
    Harness api(EACH_STORE);
    const std::string acme = api.acme.str();
    const auto key = api.issueKey(acme, R"("scopes":["read","write"],"expires_at":"2026-02-01T00:00:00Z")");
    const auto bound = api.issueKey(acme, R"("product":"sso")");
    CHECK(api.verify(key.plaintext).json ==
          Json::parse(forTenant(acme, R"("valid":true,"tenant_slug":"acme","tenant_status":"trial","plan":"starter",)"
                                      R"("scopes":["read","write"],"expires_at":"2026-02-01T00:00:00Z","key_id":")" +
                                          key.id + "\"")));
    CHECK(api.verify(bound.plaintext)["product"] == "sso");
    CHECK(api.verdict(key.plaintext, R"("scopes":["write","read"])") == "valid");
    CHECK(api.verdict(key.plaintext, R"("scopes":["read","admin"])") == "missing_scope");

    const std::string analytics = R"("product":"analytics")";
    CHECK(api.verdict(key.plaintext, analytics) == "not_entitled");
    api.call("PUT", "/v1/entitlements/" + acme + "/analytics",
             R"({"config":{"seats":5},"expires_at":"2026-01-20T00:00:00Z"})");
    CHECK(api.verify(key.plaintext, analytics)["config"].dump() == R"({"seats":5})");
    CHECK(api.verdict(bound.plaintext, analytics) == "wrong_product");
    api.clock.set(at("2026-01-20T00:00:00Z"));
    CHECK(api.verdict(key.plaintext, analytics) == "not_entitled");

    api.post("/v1/tenants/" + acme + "/cancel");
    CHECK(api.verdict(key.plaintext) == "tenant_inactive");
    api.remove("/v1/api-keys/" + bound.id);
    api.post("/v1/tenants/" + acme + "/activate", R"({"plan":"pro"})");
    CHECK(api.verify(key.plaintext)["plan"] == "pro");
    CHECK(api.verdict(bound.plaintext) == "revoked");
    CHECK(api.verdict(bound.plaintext.substr(0, 11) + "WrongWrongWron") == "unknown");

    api.clock.set(at("2026-01-31T23:59:59.999999Z"));
    CHECK(api.verdict(key.plaintext) == "valid");
    api.clock.advance(1us);
    CHECK(api.verdict(key.plaintext) == "expired");
}

TEST_CASE("verify answers 200 whatever it is sent", "[api]") {
    const Harness api(EACH_STORE);
    const std::string key = api.issueKey(api.acme.str()).plaintext;
    for (const std::string& body : std::vector<std::string>{
             "", "{", "null", "{}", R"({"key":5})", R"({"key":"bp_short"})", "\xff\xfe",
             R"({"key":")" + key + R"(\n"})", R"({"key":")" + key + R"(\u0000"})",
             R"({"key":")" + key + R"(","scope":["x"]})", R"({"key":")" + key + R"(","product":""})"}) {
        const Reply reply = api.post("/v1/internal/api-keys/verify", body);
        CHECK(reply.status == 200);
        CHECK(reply.body.starts_with(R"({"valid":false,"reason":"malformed")"));
    }
    CHECK(api.verdict("bp_" + repeated("A", 22)) == "unknown");
}

TEST_CASE("the contract's known answer verifies, as do secrets in either alphabet", "[api]") {
    Harness api(EACH_STORE);
    api.plantKey("bp_AAAAAAAAAAAAAAAAAAAAAA",
                 "argon2id|c2FsdHNhbHRzYWx0c2FsdA==|IjG_xtx3IS5qOZjeqHIMzlgSNmwPHZ7r91azrBW3sCw=");
    CHECK(api.verdict("bp_AAAAAAAAAAAAAAAAAAAAAA") == "valid");
    for (const char special : {'_', '-', '+', '/'}) {
        for (std::size_t position = 3; position < 25; ++position) {
            std::string plaintext = "bp_" + repeated("b", 22);
            plaintext[position] = special;
            api.plantKey(plaintext);
            CHECK(api.verdict(plaintext) == "valid");
        }
    }
}

TEST_CASE("two keys may share a prefix", "[api]") {
    Harness api(EACH_STORE);
    const std::string first = "bp_SharedPf" + repeated("1", 14);
    const std::string second = "bp_SharedPf" + repeated("2", 14);
    api.plantKey(first);
    CHECK(api.verdict(first) == "valid");
    CHECK(api.verdict(second) == "unknown");
    api.plantKey(second);
    CHECK(api.verify(second)["key_id"] != api.verify(first)["key_id"]);

    CHECK(api.post("/v1/api-keys/revoke-leaked", R"({"key":"bp_SharedPf33333333333333"})").status == 404);
    CHECK(api.post("/v1/api-keys/revoke-leaked", R"({"key":"bp_SharedPf"})").status == 400);
    CHECK(api.post("/v1/api-keys/revoke-leaked", Json::object({{"key", second}}).dump()).status == 200);
    CHECK(api.lastEvent()["metadata"]["reason"] == "leaked");
    CHECK(api.verdict(first) == "valid");
    CHECK(api.verdict(second) == "revoked");
}

TEST_CASE("rotation hands over, and never extends or revives", "[api]") {
    Harness api(EACH_STORE);
    const auto old = api.issueKey(api.acme.str(), R"("scopes":["read"],"expires_at":"2026-01-10T14:00:00Z")");
    const auto rotate = [&](const std::string& body) { return api.post("/v1/api-keys/" + old.id + "/rotate", body); };

    SECTION("at once, by default") {
        const Reply rotated = rotate("");
        CHECK(api.column("/v1/audit?limit=2", "action") == "apikey.rotated apikey.created");
        CHECK(api.verdict(old.plaintext) == "revoked");
        CHECK(api.verdict(rotated["plaintext"].text(), R"("scopes":["read"])") == "valid");
        CHECK(rotated["api_key"]["expires_at"] == "2026-01-10T14:00:00Z");
        CHECK(api.get("/v1/api-keys/" + old.id)["replaced_by"] == rotated["api_key"]["id"]);
    }
    SECTION("after a grace period") {
        const std::string next = rotate(R"({"grace":"1h"})")["plaintext"].text();
        CHECK(api.verdict(old.plaintext) == "valid");
        CHECK(api.verdict(next) == "valid");
        api.clock.advance(1h);
        CHECK(api.verdict(old.plaintext) == "expired");
        CHECK(api.verdict(next) == "valid");
    }
    SECTION("within the old key's own life") {
        CHECK(rotate(R"({"grace":"-1h"})").status == 400);
        CHECK(rotate(R"({"grace":"30d","expires_at":"2027-01-01T00:00:00Z"})")["api_key"]["expires_at"] ==
              "2027-01-01T00:00:00Z");
        CHECK(api.get("/v1/api-keys/" + old.id)["expires_at"] == "2026-01-10T14:00:00Z");
    }
    SECTION("to one successor") {
        CHECK(countWithStatus(api.together(5, [&](std::size_t) { return rotate(R"({"grace":"1h"})"); }), 201) == 1);
    }
    SECTION("not from a revoked key") {
        api.remove("/v1/api-keys/" + old.id);
    }
    SECTION("not from an expired key") {
        api.clock.advance(2h);
    }
    CHECK(rotate(R"({"grace":"1h"})").status == 409);
}

TEST_CASE("all of a tenant's keys are revoked together, and no other's", "[api]") {
    const Harness api(EACH_STORE);
    const std::string acme = api.acme.str();
    const auto others = api.issueKey(api.createTenant("globex"));
    const std::array keys{api.issueKey(acme), api.issueKey(acme), api.issueKey(acme)};
    api.remove("/v1/api-keys/" + keys[0].id);
    CHECK(api.verdict(keys[1].plaintext) == "valid");
    CHECK(api.post("/v1/api-keys/revoke-all", forTenant(acme)).items().size() == 2);
    CHECK(api.verdict(keys[1].plaintext) == "revoked");
    CHECK(api.verdict(others.plaintext) == "valid");
    CHECK(api.get("/v1/audit?action=apikey.revoked").items().size() == 3);
}

TEST_CASE("if_not_exists issues one key for a name, until it is dead", "[api][concurrent]") {
    const Harness api(EACH_STORE);
    const auto issue = [&](std::size_t) {
        return api.post("/v1/api-keys", forTenant(api.acme.str(), R"("name":"ci","if_not_exists":true)"));
    };
    const auto replies = api.together(6, issue);
    CHECK(countWithStatus(replies, 201) == 1);
    CHECK(countWithStatus(replies, 200) == 5);
    api.remove("/v1/api-keys/" + replies[0]["api_key"]["id"].text());
    CHECK(issue(0).status == 201);
}

TEST_CASE("last_used_at moves once a minute, and finds unused keys", "[api][concurrent]") {
    Harness api(EACH_STORE);
    const auto used = api.issueKey(api.acme.str());
    const auto idle = api.issueKey(api.createTenant("globex"), R"("expires_at":"2026-03-01T00:00:00Z")");
    const auto lastUsed = [&] {
        return api.registry.read([&](const View& view) { return view.rows.keys().list({}, 1).front().lastUsedAt; });
    };
    api.clock.set(at("2026-02-10T00:00:00Z"));
    CHECK(api.verdict(idle.plaintext, R"("scopes":["none"])") == "missing_scope");
    api.verify(used.plaintext);
    CHECK(eventually([&] { return api.get("/v1/api-keys/" + used.id)["last_used_at"] == "2026-02-10T00:00:00Z"; }));

    CHECK(api.column("/v1/api-keys/search?unused_for=30d", "id") == idle.id);
    CHECK(api.column("/v1/api-keys/search?unused_for=40d", "id").empty());
    CHECK(api.column("/v1/api-keys/search?expiring_within=19d", "id") == idle.id);
    CHECK(api.column("/v1/api-keys/search?expiring_within=18d", "id").empty());
    CHECK(api.column("/v1/api-keys/search?cursor=" + api.get("/v1/api-keys/search?limit=1")["next_cursor"].text(),
                     "id") == idle.id);

    const Duration later = GENERATE(Duration(59s), Duration(60s));
    api.clock.advance(later);
    api.verify(used.plaintext);
    api.stop(); // Which writes what is pending.
    CHECK(lastUsed() == at(later < 60s ? "2026-02-10T00:00:00Z" : "2026-02-10T00:01:00Z"));
}

TEST_CASE("forward-auth gives the same verdicts as statuses", "[api]") {
    const Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str(), R"("scopes":["read","a b\r\nX-Evil: 1"])");
    const std::string path = "/v1/internal/forward-auth";
    for (const std::string header : {"Authorization: Bearer ", "authorization: bearer ", "X-API-Key: "}) {
        const Reply reply = api.call("GET", path + "?scope=read", "", {header + key.plaintext});
        CHECK(reply.status == 204);
        CHECK(reply.header("x-tenant-id") == api.acme.str());
        CHECK(reply.header("x-tenant-slug") == "acme");
        CHECK(reply.header("x-key-id") == key.id);
        CHECK(reply.header("x-key-scopes") == "read a%20b%0D%0AX-Evil:%201");
    }
    const auto ask = [&](const std::string& query) {
        const Reply reply = api.call("GET", path + query, "", {"X-API-Key: " + key.plaintext});
        return std::to_string(reply.status) + " " + reply.header("x-verify-reason");
    };
    CHECK(api.get(path).status == 401);
    CHECK(ask("?scopes=read,write") == "403 missing_scope");
    CHECK(ask("?scope=read&scope=write") == "403 missing_scope");
    CHECK(ask("?product=sso") == "403 not_entitled");
    CHECK(ask("?produkt=sso") == "400 (absent)");
    CHECK(ask("?product=") == "400 (absent)");
    api.remove("/v1/api-keys/" + key.id);
    CHECK(ask("") == "401 revoked");
}

} // namespace tenantctl::test
