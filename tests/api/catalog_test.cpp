#include "tests/support/harness.hpp"

namespace tenantctl::test {

TEST_CASE("products are added, changed and removed, each with its event", "[api]") {
    const Harness api(EACH_STORE);
    CHECK(api.column("/v1/catalog", "supports_trial") == "true false");
    const std::string path = "/v1/catalog/products/backup";
    CHECK(api.call("PUT", path, "{}").outcome() == Having{"name is required"});
    CHECK(api.call("PUT", "/v1/catalog/products/Bad%20Key", R"({"name":"B"})").outcome() == Having{"key must be"});
    CHECK(api.call("PUT", path, R"j({"name":"B","demo_url":"javascript:alert(1)"})j").outcome() ==
          Having{"demo_url must"});
    CHECK(api.call("PUT", path, R"({"name":"Backup"})").body ==
          R"({"key":"backup","name":"Backup","description":"","plans_required":[],"supports_trial":false})");
    CHECK(api.call("PUT", path, R"({"plans_required":["pro"]})")["name"] == "Backup");
    CHECK(api.call("PUT", path, R"({"plans_required":["pro"]})").status == 200);
    CHECK(api.column("/v1/catalog", "key") == "analytics backup sso");
    CHECK(api.remove(path).status == 204);
    CHECK(api.remove(path).status == 404);
    CHECK(api.column("/v1/audit?product=backup", "action") ==
          "catalog.product_removed catalog.product_updated catalog.product_added");
}

TEST_CASE("sales see the registry's requests, and no client's imitation", "[api]") {
    const Harness api(EACH_STORE);
    const std::string acme = api.acme.str();
    CHECK(api.post("/v1/catalog/request", forTenant(acme, R"("product":"sso")")).status == 202);
    CHECK(api.lastEvent()["action"] == "catalog.requested");
    api.post("/v1/audit", R"({"action":"catalog.requested","product":"forged"})");
    CHECK(api.column("/v1/catalog/requests", "product") == "sso");
    CHECK(api.column("/v1/catalog/requests?product=analytics", "product").empty());
    for (const std::string path : {"/v1/catalog/request", "/v1/catalog/trial-request"}) {
        CHECK(api.post(path, forTenant(acme, R"("product":"nothing")")).status == 400);
        CHECK(api.post(path, forTenant(acme)).status == 400);
        CHECK(api.post(path, forTenant("acme", R"("product":"analytics")")).status == 400);
        CHECK(api.post(path, forTenant(unusedId, R"("product":"analytics")")).status == 404);
    }
}

TEST_CASE("a tenant gets one trial of 14 days", "[api]") {
    Harness api(EACH_STORE);
    const std::string acme = api.acme.str();
    const auto ask = [&] { return api.post("/v1/catalog/trial-request", forTenant(acme, R"("product":"analytics")")); };
    const std::string entitlement = "/v1/entitlements/" + acme + "/analytics";
    CHECK(api.post("/v1/catalog/trial-request", forTenant(acme, R"("product":"sso")")).outcome() ==
          Having{"400 invalid_input: product sso has no trial"});
    api.call("PUT", "/v1/catalog/products/analytics", R"({"plans_required":["enterprise"]})");

    const Reply first = ask();
    CHECK(first.status == 201);
    CHECK(first["expires_at"] == "2026-01-24T12:00:00Z");
    CHECK(api.lastEvent()["action"] == "catalog.trial_started");
    const EventId before = api.headId();
    api.clock.advance(13 * 24h);
    CHECK(ask().body == first.body);
    CHECK(api.headId() == before);

    SECTION("which ends at its instant") {
        api.clock.advance(24h);
        CHECK(api.column("/v1/entitlements?tenant_id=" + acme, "enabled") == "false");
        CHECK(ask().status == 409);
    }
    SECTION("which a revoke does not renew, even with the product added anew") {
        CHECK(api.remove(entitlement).status == 204);
        CHECK(api.remove("/v1/catalog/products/analytics").status == 204);
        api.call("PUT", "/v1/catalog/products/analytics", R"({"name":"A","supports_trial":true})");
        CHECK(ask().status == 409);
    }
    SECTION("which never replaces a paid entitlement") {
        const Reply paid = api.call("PUT", entitlement, R"({"force":true})");
        CHECK(paid["trial"] == false);
        CHECK(paid.json.find("expires_at") == nullptr);
        CHECK(ask().body == paid.body);
    }
}

TEST_CASE("a grant follows the plan unless it is forced", "[api]") {
    const Harness api(EACH_STORE);
    const std::string path = "/v1/entitlements/" + api.acme.str() + "/sso";
    CHECK(api.remove(path).status == 404);
    CHECK(api.call("PUT", path).outcome() ==
          "409 conflict: product sso needs the plan enterprise, and tenant acme is on starter");
    CHECK(api.call("PUT", path, R"({"force":true,"expires_at":"2020-01-01T00:00:00Z"})").status == 400);
    CHECK(api.call("PUT", path, R"({"force":true,"config":[1]})").status == 400);
    CHECK(api.call("PUT", path, R"({"force":true,"config":{"price":19.99,"b":1}})").body ==
          Having{R"("config":{"price":19.99,"b":1})"});
    CHECK(api.lastEvent()["metadata"]["forced"] == true);

    const EventId before = api.headId();
    CHECK(api.call("PUT", path, R"({"config":{"b":1,"price":19.99}})").status == 200);
    CHECK(api.headId() == before);
    CHECK(api.remove("/v1/catalog/products/sso").outcome() == "409 conflict: product sso is in use by 1 tenant");
    CHECK(api.remove(path).status == 204);
    CHECK(api.remove(path).status == 204);
    CHECK(api.headId() == before + 1);
    CHECK(api.lastEvent()["action"] == "entitlement.revoked");
}

TEST_CASE("a product cannot be removed and granted at once", "[api][concurrent]") {
    const Harness api(EACH_STORE);
    for (int round = 0; round < 10; ++round) {
        const std::string key = "p" + std::to_string(round);
        api.call("PUT", "/v1/catalog/products/" + key, R"({"name":"P"})");
        const auto replies = api.together(2, [&](std::size_t index) {
            return index == 0 ? api.remove("/v1/catalog/products/" + key)
                              : api.call("PUT", "/v1/entitlements/" + api.acme.str() + "/" + key);
        });
        CHECK(countWithStatus(replies, 200) + countWithStatus(replies, 204) == 1);
    }
}

TEST_CASE("frozen and archived tenants get no new keys or trials", "[api]") {
    const Harness api(EACH_STORE);
    const std::string acme = api.acme.str();
    const auto key = api.issueKey(acme);
    for (const auto& [step, outcome] : {std::pair("/cancel", "400 tenant_frozen: tenant acme is frozen"),
                                        {"/archive", "409 conflict: tenant acme is archived"}}) {
        api.post("/v1/tenants/" + acme + step);
        CHECK(api.post("/v1/api-keys", forTenant(acme, R"("name":"x")")).outcome() == Having{outcome});
        CHECK(api.post("/v1/api-keys/" + key.id + "/rotate").outcome() == Having{outcome});
        CHECK(api.post("/v1/catalog/trial-request", forTenant(acme, R"("product":"analytics")")).outcome() ==
              Having{outcome});
    }
}

} // namespace tenantctl::test
