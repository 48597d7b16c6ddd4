#include "core/cache/read_cache.hpp"
#include "tests/support/harness.hpp"

namespace tenantctl::test {
namespace {

/// Reads several times, so that the last answer is from memory.
Reply warmGet(const Harness& api, const std::string& target) {
    for (int round = 0; round < 3; ++round) {
        api.get(target);
        std::this_thread::sleep_for(cacheLease / 4);
    }
    return api.get(target);
}

} // namespace

TEST_CASE("a cached tenant shows each change as soon as it returns", "[api][reads]") {
    const Harness api(EACH_STORE);
    const std::string path = "/v1/tenants/" + api.acme.str();
    for (const std::string& target : {path, std::string("/v1/tenants/by-slug/acme")}) {
        warmGet(api, target);
        api.call("PATCH", path, Json::object({{"name", target}}).dump());
        CHECK(api.get(target)["name"] == Json(target));
    }
}

TEST_CASE("a slug that is taken again gives the new tenant", "[api][reads]") {
    const Harness api(EACH_STORE);
    warmGet(api, "/v1/tenants/by-slug/acme");
    api.post("/v1/tenants/" + api.acme.str() + "/archive");
    api.remove("/v1/tenants/" + api.acme.str());
    CHECK(warmGet(api, "/v1/tenants/by-slug/acme").status == 404);
    const std::string successor = api.createTenant("acme");
    CHECK(api.get("/v1/tenants/by-slug/acme")["id"] == Json(successor));
}

TEST_CASE("the cached catalog and entitlements show each change as soon as it returns", "[api][reads]") {
    const Harness api(EACH_STORE);
    const std::string held = "/v1/entitlements?tenant_id=" + api.acme.str();
    warmGet(api, "/v1/catalog");
    api.call("PUT", "/v1/catalog/products/zebra", R"({"name":"Zebra"})");
    CHECK(api.column("/v1/catalog", "key") == Having{"zebra"});
    warmGet(api, held);
    api.call("PUT", "/v1/entitlements/" + api.acme.str() + "/zebra");
    CHECK(api.column(held, "product") == "zebra");
}

TEST_CASE("a cached entitlement ends at its time", "[api][reads]") {
    Harness api(EACH_STORE);
    api.call("PUT", "/v1/catalog/products/zebra", R"({"name":"Zebra"})");
    api.call("PUT", "/v1/entitlements/" + api.acme.str() + "/zebra", R"({"expires_at":"2026-01-10T13:00:00Z"})");
    const std::string held = "/v1/entitlements?tenant_id=" + api.acme.str();
    warmGet(api, held);
    api.clock.advance(1h);
    CHECK(api.column(held, "enabled") == "false");
}

TEST_CASE("another program's edit of the catalog reaches the cache", "[api][reads]") {
    const Harness api(StoreKind::postgres);
    warmGet(api, "/v1/catalog");
    runSql("UPDATE tenantctl.products SET name = 'Edited'");
    CHECK(eventually([&] { return api.column("/v1/catalog", "name").starts_with("Edited"); }));
}

TEST_CASE("what was read before an invalidation is not kept after it", "[reads]") {
    ReadCache cache;
    const Tenant tenant{.id = TenantId::random(), .slug = "globex"};
    const auto early = cache.ticket();
    cache.invalidate({{Stale::tenant, {tenant.id.str()}}});
    cache.keep(early, tenant);
    CHECK(!cache.tenant(tenant.id));
    cache.keep(cache.ticket(), tenant);
    CHECK(cache.tenantWithSlug("globex") == tenant);
}

} // namespace tenantctl::test
