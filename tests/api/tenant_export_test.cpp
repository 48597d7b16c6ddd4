#include "tests/support/audit.hpp"

namespace tenantctl::test {

TEST_CASE("a tenant's export has its records, and its events in pages", "[api][export]") {
    const Harness api(EACH_STORE);
    const std::string tenant = api.createTenant("globex");
    const auto key = api.issueKey(tenant);
    appendMany(api, 1, {.action = "a", .tenantId = api.acme, .targetId = tenant});
    appendMany(api, 1, {.action = "a", .targetId = tenant});
    const std::string path = "/v1/tenants/" + tenant + "/export?limit=2";

    const Reply first = api.get(path);
    CHECK(first["tenant"] == api.get("/v1/tenants/" + tenant).json);
    CHECK(first["api_keys"] == Json::array().push(api.get("/v1/api-keys/" + key.id).json));
    CHECK(first["events"].items().size() == 2);
    const Reply second = api.get(path + "&cursor=" + first["next_cursor"].text());
    CHECK(second.json == Json::object({{"tenant_id", tenant}, {"events", Json::array().push(api.lastEvent())}}));
    pruneThrough(api, 6);
    CHECK(api.get(path + "&cursor=5").outcome() == Having{"409 conflict: the export is incomplete"});
}

TEST_CASE("a tenant's export lists its idempotency records, and none that is also another tenant's", "[api][export]") {
    const Harness api(EACH_STORE);
    const std::string tenant = api.createTenant("globex");
    const auto append = [&](const std::string& key, const std::string& body) {
        REQUIRE(api.call("POST", "/v1/audit", body, {"Idempotency-Key: " + key}).status == 201);
    };
    append("own", forTenant(tenant, R"("action":"a")"));
    append("foreign", forTenant(api.acme.str(), R"("action":"a")"));
    append("mention", forTenant(api.acme.str(), R"("action":"a","target_id":")" + tenant + "\""));

    const Reply reply = api.get("/v1/tenants/" + tenant + "/export");
    REQUIRE(reply["idempotency_records"].items().size() == 1);
    const Json record = reply["idempotency_records"].items().front();
    CHECK(record ==
          Json::object(
              {{"caller", record["caller"]}, {"key", "own"}, {"status", 201}, {"created_at", record["created_at"]}}));
}

TEST_CASE("a tenant's export has more idempotency records than one read gives", "[api][export]") {
    const Harness api(EACH_STORE);
    api.registry.writeUnlogged([&](const View& view) {
        for (int number = 0; number < 401; ++number) {
            view.rows.replays().put({.caller = "token:" + std::to_string(number % 3),
                                     .key = std::to_string(number),
                                     .status = 201,
                                     .body = Json::object({{"tenant_id", api.acme}}).dump(),
                                     .createdAt = view.now});
        }
        return true;
    });
    CHECK(api.get("/v1/tenants/" + api.acme.str() + "/export")["idempotency_records"].items().size() == 401);
}

TEST_CASE("a tenant's export has its counters, also those that no limit names any more", "[api][export]") {
    const Harness api(EACH_STORE);
    const auto spend = [&](TenantId tenant, std::int64_t units) {
        const Counter counter{.name = {.tenantId = tenant, .meter = "seats", .window = Window::total()}};
        api.registry.writeUnlogged([&](const View& view) {
            return view.rows.counters().debit({Debit{.counter = counter, .amount = 10, .needed = units}});
        });
    };
    spend(api.acme, 3);
    spend(TenantId::random(), 5);
    CHECK(api.get("/v1/tenants/" + api.acme.str() + "/export")["limit_counters"].dump() ==
          R"([{"meter":"seats","window":"total","used":3}])");
}

} // namespace tenantctl::test
