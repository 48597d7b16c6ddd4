#include "tests/support/portal.hpp"

namespace tenantctl::test {

TEST_CASE("a customer gives a key only the scopes that are offered", "[api][portal]") {
    const Portal api(EACH_STORE);
    const Having refused{"403 forbidden: only an operator can give a key the scope \"admin\""};
    CHECK(api.as(api.customer, "POST", "/v1/api-keys", forTenant(api.acme.str(), R"("name":"k","scopes":["admin"])"))
              .outcome() == refused);
    const std::string own = api.keyBy(api.customer, R"("scopes":["read"])");
    CHECK(api.as(api.customer, "PATCH", own, R"({"add_scopes":["admin"]})").outcome() == refused);
    CHECK(api.as(api.customer, "PATCH", own, R"({"add_scopes":["write"]})").status == 200);

    const std::string given = api.keyBy(api.admin, R"("scopes":["admin"],"expires_at":"2027-01-01T00:00:00Z")");
    CHECK(api.as(api.customer, "POST", given + "/rotate").outcome() == refused);
    CHECK(api.as(api.customer, "PATCH", given, R"({"expires_at":null})").outcome() == refused);
    CHECK(api.as(api.customer, "PATCH", given, R"({"name":"renamed"})").status == 200);
}

TEST_CASE("a customer can end its own suspension, and not an operator's", "[api][portal]") {
    const Portal api(EACH_STORE);
    const std::string key = api.keyBy(api.customer);
    api.as(api.customer, "POST", key + "/suspend");
    CHECK(api.as(api.customer, "POST", key + "/resume").status == 200);

    api.as(api.customer, "POST", key + "/suspend");
    api.byOperator("POST", key + "/suspend");
    api.as(api.customer, "POST", key + "/suspend");
    CHECK(api.as(api.customer, "POST", key + "/resume").status == 403);
    const std::string successor = api.as(api.customer, "POST", key + "/rotate")["api_key"]["id"].text();
    CHECK(api.as(api.customer, "POST", "/v1/api-keys/" + successor + "/resume").status == 403);
}

TEST_CASE("a customer can change its own address list, and not an operator's", "[api][portal]") {
    const Portal api(EACH_STORE);
    const std::string list = R"({"allowed_ips":["192.0.2.0/24"]})";
    const std::string key = api.keyBy(api.customer, R"("allowed_ips":["192.0.2.1"])");
    CHECK(api.as(api.customer, "PATCH", key, list).status == 200);

    api.byOperator("PATCH", key, list);
    api.as(api.customer, "PATCH", key, list);
    CHECK(api.as(api.customer, "PATCH", key, R"({"allowed_ips":[]})").status == 403);
    const std::string successor = api.as(api.customer, "POST", key + "/rotate")["api_key"]["id"].text();
    CHECK(api.as(api.customer, "PATCH", "/v1/api-keys/" + successor, R"({"allowed_ips":[]})").status == 403);
}

TEST_CASE("a customer can neither remove nor extend an operator's expiry", "[api][portal]") {
    const Portal api(EACH_STORE);
    const Having refused{"403 forbidden: an operator set this key's expiry"};
    const std::string key = api.keyBy(api.admin, R"("expires_at":"2090-01-01T00:00:00Z")");
    const std::string later = R"({"expires_at":"2091-01-01T00:00:00Z"})";
    CHECK(api.as(api.customer, "PATCH", key, R"({"expires_at":null})").outcome() == refused);
    CHECK(api.as(api.customer, "PATCH", key, later).outcome() == refused);
    CHECK(api.as(api.customer, "POST", key + "/rotate", later).outcome() == refused);
    CHECK(api.as(api.customer, "POST", key + "/rotate", R"({"never_expires":true})").outcome() == refused);
    CHECK(api.byOperator("GET", key)["expires_at"] == Json("2090-01-01T00:00:00Z"));
}

TEST_CASE("shortening an operator's expiry, or rotating the key, does not make it the customer's", "[api][portal]") {
    const Portal api(EACH_STORE);
    const std::string key = api.keyBy(api.admin, R"("expires_at":"2090-01-01T00:00:00Z")");
    CHECK(api.as(api.customer, "PATCH", key, R"({"expires_at":"2089-01-01T00:00:00Z"})").status == 200);
    CHECK(api.as(api.customer, "PATCH", key, R"({"expires_at":null})").status == 403);

    const std::string body = GENERATE("{}", R"({"expires_at":"2088-01-01T00:00:00Z"})");
    const std::string successor = api.as(api.customer, "POST", key + "/rotate", body)["api_key"]["id"].text();
    CHECK(api.as(api.customer, "PATCH", "/v1/api-keys/" + successor, R"({"expires_at":null})").status == 403);
}

TEST_CASE("a customer can change its own expiry, until an operator names it", "[api][portal]") {
    const Portal api(EACH_STORE);
    const std::string expiry = R"({"expires_at":"2091-01-01T00:00:00Z"})";
    const std::string first = api.keyBy(api.customer, R"("expires_at":"2090-01-01T00:00:00Z")");
    const std::string key = "/v1/api-keys/" + api.byOperator("POST", first + "/rotate")["api_key"]["id"].text();
    CHECK(api.as(api.customer, "PATCH", key, R"({"expires_at":null})").status == 200);
    CHECK(api.as(api.customer, "PATCH", key, R"({"expires_at":"2090-06-01T00:00:00Z"})").status == 200);
    CHECK(api.as(api.customer, "PATCH", key, expiry).status == 200);

    api.byOperator("PATCH", key, expiry);
    CHECK(api.as(api.customer, "PATCH", key, expiry).status == 200);
    CHECK(api.as(api.customer, "PATCH", key, R"({"expires_at":null})").status == 403);
}

TEST_CASE("a customer's rotation keeps the key's limit and what it has spent", "[api][portal]") {
    const Portal api(EACH_STORE);
    const Reply key = api.as(api.customer, "POST", "/v1/api-keys", forTenant(api.acme.str(), R"("name":"k")"));
    const std::string id = key["api_key"]["id"].text();
    api.byOperator("PUT", "/v1/limits", R"({"meter":"requests","amount":1,"window":"total","key_id":")" + id + "\"}");
    const auto verify = [&](const Reply& issued) {
        return api.as(api.customer, "POST", "/v1/internal/api-keys/verify",
                      Json::object({{"key", issued["plaintext"]}}).dump());
    };
    CHECK(verify(key)["valid"] == Json(true));
    CHECK(verify(api.as(api.customer, "POST", "/v1/api-keys/" + id + "/rotate"))["reason"] == Json("limit_exceeded"));
}

TEST_CASE("a customer's live keys and projects are capped, also under a race", "[api][portal]") {
    const Portal api(EACH_STORE, {.mostLiveKeys = 3, .mostProjects = 2});
    const auto keys = api.together(8, [&](std::size_t /*number*/) {
        return api.as(api.customer, "POST", "/v1/api-keys", forTenant(api.acme.str(), R"("name":"k")"));
    });
    CHECK(countWithStatus(keys, 201) == 3);
    const auto projects = api.together(8, [&](std::size_t number) {
        return api.as(api.customer, "POST", "/v1/projects",
                      forTenant(api.acme.str(), R"("slug":"p)" + std::to_string(number) + '"'));
    });
    CHECK(countWithStatus(projects, 201) == 2);

    const std::string byOperator = api.keyBy(api.admin);
    CHECK(api.as(api.customer, "POST", byOperator + "/rotate", R"({"grace":"1d"})").status == 409);
    CHECK(api.as(api.customer, "POST", byOperator + "/rotate").status == 201);
}

TEST_CASE("each bound role does only its own part", "[api][portal]") {
    const Portal api(EACH_STORE);
    const auto tries = [&](Role role) {
        const std::string token = api.boundToken(std::string(nameOf(role)), api.acme, {role});
        return std::vector{api.as(token, "GET", api.acmePath).status,
                           api.as(token, "POST", "/v1/api-keys", forTenant(api.acme.str(), R"("name":"k")")).status,
                           api.as(token, "POST", "/v1/audit", R"({"action":"a"})").status,
                           api.as(token, "POST", "/v1/internal/api-keys/verify", R"({"key":""})").status};
    };
    CHECK(tries(Role::read) == std::vector{200, 403, 403, 403});
    CHECK(tries(Role::tenantAdmin) == std::vector{200, 201, 403, 403});
    CHECK(tries(Role::auditWrite) == std::vector{403, 403, 201, 403});
    CHECK(tries(Role::verify) == std::vector{403, 403, 403, 200});
    CHECK(errorOf([&] { tries(Role::admin); }) == Having{"give tenant-admin"});
    CHECK(errorOf([&] { api.issueToken("loose", {Role::tenantAdmin}); }) == Having{"only together with a tenant"});
}

TEST_CASE("freezing leaves a tenant's credentials reading, and archiving ends them", "[api][portal]") {
    const Portal api(EACH_STORE);
    const std::string key = api.keyBy(api.customer);
    const std::vector tokens{api.customer, api.userToken(api.acme.str(), "u-1")};
    api.byOperator("POST", api.acmePath + "/cancel");
    for (const std::string& token : tokens) {
        CHECK(api.as(token, "GET", "/v1/whoami")["tenants"].items().at(0)["read_only"] == Json(true));
        CHECK(api.as(token, "GET", key).status == 200);
        CHECK(api.as(token, "DELETE", key).outcome() == Having{"403 forbidden: tenant acme is frozen"});
    }
    CHECK(api.as(api.customer, "POST", "/v1/audit", R"({"action":"a"})").status == 403);
    api.byOperator("POST", api.acmePath + "/archive");
    for (const std::string& token : tokens) {
        CHECK(api.as(token, "GET", "/v1/whoami").status == 401);
    }
}

TEST_CASE("a deleted tenant's credentials stay dead when its id comes back", "[api][portal]") {
    const Portal api(EACH_STORE);
    const std::vector tokens{api.customer, api.userToken(api.acme.str(), "u-1")};
    const Tenant before = api.registry.read(
        [&](const View& view) { return view.rows.tenants().withIds({api.acme}, Lock::none).front(); });
    api.byOperator("POST", api.acmePath + "/archive");
    api.byOperator("DELETE", api.acmePath);
    api.write([&](Change& change) { change.rows().tenants().put({before}); });
    for (const std::string& token : tokens) {
        CHECK(api.as(token, "GET", "/v1/whoami").status == 401);
    }
}

TEST_CASE("a customer issues and rotates only so many keys in a day, and can always revoke", "[api][portal]") {
    Portal api(EACH_STORE, {.keysInDay = 2});
    const std::string first = api.keyBy(api.customer);
    const Reply rotated = api.as(api.customer, "POST", first + "/rotate");
    const std::string second = "/v1/api-keys/" + rotated["api_key"]["id"].text();
    const std::string another = forTenant(api.acme.str(), R"("name":"k")");
    CHECK(api.as(api.customer, "POST", second + "/rotate")["error"] == "limit_exceeded");
    CHECK(api.as(api.customer, "DELETE", second).status == 204);
    CHECK(api.as(api.customer, "POST", "/v1/api-keys", another).status == 429);
    api.keyBy(api.admin);
    api.clock.advance(24h);
    CHECK(api.as(api.customer, "POST", "/v1/api-keys", another).status == 201);
}

TEST_CASE("a customer's changes have a rate, which refuses no revoke and no other tenant", "[api][portal]") {
    Portal api(EACH_STORE, {.changesInMinute = 2});
    const std::string key = api.keyBy(api.customer);
    CHECK(api.as(api.customer, "PATCH", key, R"({"name":"second"})").status == 200);
    const Reply refused = api.as(api.customer, "PATCH", key, R"({"name":"third"})");
    CHECK(refused.status == 429);
    CHECK(parseInteger(refused.header("retry-after")) > 0);
    CHECK(api.as(api.customer, "POST", "/v1/audit", R"({"action":"a"})").status == 201);
    CHECK(api.as(api.customer, "POST", key + "/suspend").status == 200);
    CHECK(api.as(api.customer, "DELETE", key).status == 204);

    const std::string other = api.byOperator("POST", "/v1/tenants", R"({"slug":"other","name":"O"})")["id"].text();
    CHECK(api.as(api.userToken(other, "u"), "POST", "/v1/api-keys", forTenant(other, R"("name":"k")")).status == 201);
    api.clock.sleep(30s);
    api.keyBy(api.customer);
}

TEST_CASE("a customer's events have a rate, in which a large one counts several times", "[api][portal]") {
    const Portal api(EACH_STORE, {.eventsInMinute = 5});
    const std::string large = R"({"action":"a","metadata":{"text":")" + std::string(20'000, 'x') + "\"}}";
    CHECK(api.as(api.customer, "POST", "/v1/audit", large).status == 201);
    CHECK(api.as(api.customer, "POST", "/v1/audit/batch", R"({"items":[{"action":"a"}]})").status == 429);
    api.byOperator("POST", "/v1/audit", forTenant(api.acme.str(), R"("action":"a")"));
    api.keyBy(api.customer);
}

TEST_CASE("past its rate, a customer's revoke that changes nothing stores no answer", "[api][portal]") {
    const Portal api(EACH_STORE, {.changesInMinute = 1});
    const auto isReplayed = [&](const std::string& key) {
        const auto revokeAll = [&] {
            return api.as(api.customer, "POST", "/v1/api-keys/revoke-all", forTenant(api.acme.str()),
                          {"Idempotency-Key: " + key});
        };
        CHECK(revokeAll().status == 200);
        return revokeAll().header("idempotent-replayed") == "true";
    };
    CHECK(isReplayed("first"));
    CHECK(!isReplayed("second"));
}

TEST_CASE("a customer's repeat of a recent product request records nothing", "[api][portal]") {
    Portal api(EACH_STORE);
    const auto request = [&](const std::string& credential, const std::string& product) {
        return api.as(credential, "POST", "/v1/catalog/request",
                      forTenant(api.acme.str(), R"("product":")" + product + '"'));
    };
    const auto recorded = [&] { return api.byOperator("GET", "/v1/catalog/requests").items().size(); };
    CHECK(countWithStatus(api.together(8, [&](std::size_t) { return request(api.customer, "sso"); }), 202) == 8);
    CHECK(recorded() == 1);
    request(api.customer, "analytics");
    request(api.admin, "sso");
    CHECK(recorded() == 3);
    api.clock.advance(24h + 1s);
    request(api.customer, "sso");
    CHECK(recorded() == 4);
}

} // namespace tenantctl::test
