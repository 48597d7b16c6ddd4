// How a tenant's own entitlements and overrides meet its plan's.

#include "core/expiry/expiries.hpp"
#include "tests/support/plans.hpp"

namespace tenantctl::test {
namespace {

/// Where each route says that globex has analytics from. They must agree.
std::string sourceOfAnalytics(const Priced& api) {
    const Reply verdict = api.check(R"("product":"analytics")");
    std::string source = verdict["valid"] == Json(true) ? verdict["source"].text() : "nowhere";
    for (const std::string list : {"/v1/entitlements?tenant_id=", "/v1/entitlements/search?tenant_id="}) {
        const Reply listed = api.get(list + api.globex);
        const bool isLive = !listed.items().empty() && listed.items().front()["enabled"] == Json(true);
        CHECK((isLive ? listed.items().front()["source"].text() : "nowhere") == source);
    }
    return source;
}

} // namespace

TEST_CASE("a plan's products come and go with the plan, for verify and explain too", "[api][plans]") {
    const Priced api(EACH_STORE);
    const auto key = api.issueKey(api.globex);
    CHECK(sourceOfAnalytics(api) == "plan");
    CHECK(api.verify(key.plaintext, R"("product":"analytics")")["source"] == "plan");
    CHECK(api.get("/v1/api-keys/" + key.id + "/explain?product=analytics").body == Having{"comes from the plan"});

    SECTION("by an edit") {
        api.put("/v1/plans/pro", R"({"remove_products":["analytics"]})");
    }
    SECTION("by a change of plan") {
        api.patchGlobex(R"("plan":"basic")");
    }
    CHECK(sourceOfAnalytics(api) == "nowhere");
    CHECK(api.verdict(key.plaintext, R"("product":"analytics")") == "not_entitled");
}

TEST_CASE("a live grant goes before the plan, which takes over when it expires", "[api][plans]") {
    Priced api(EACH_STORE);
    api.put(api.pathOf("entitlements", "analytics"), R"({"config":{"seats":5},"expires_at":)" + api.timeIn(1h) + "}");
    CHECK(sourceOfAnalytics(api) == "tenant");
    CHECK(api.check(R"("product":"analytics")")["config"].dump() == R"({"seats":5})");
    api.clock.advance(1h);
    CHECK(sourceOfAnalytics(api) == "plan");
    CHECK(api.check(R"("product":"analytics")")["config"].dump() == "{}");
}

TEST_CASE("a revoke from before the plan gave the product does not block it", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.patchGlobex(R"("plan":"basic")");
    api.put(api.pathOf("entitlements", "analytics"));
    api.remove(api.pathOf("entitlements", "analytics"));
    api.patchGlobex(R"("plan":"pro")");
    CHECK(sourceOfAnalytics(api) == "plan");
}

TEST_CASE("a revoke of a plan's product blocks it on every plan, until a reset", "[api][plans]") {
    const Priced api(EACH_STORE);
    CHECK(api.remove(api.pathOf("entitlements", "analytics")).status == 204);
    CHECK(api.lastEvent()["action"] == "entitlement.revoked");
    api.patchGlobex(R"("plan":"basic")");
    CHECK(api.patchGlobex(R"("plan":"pro")")["plan_change"]["warnings"].dump() == Having{"entitlement reset globex"});
    CHECK(sourceOfAnalytics(api) == "nowhere");

    CHECK(api.post(api.pathOf("entitlements", "analytics/reset"))["source"] == "plan");
    CHECK(api.lastEvent()["action"] == "entitlement.reset");
    CHECK(sourceOfAnalytics(api) == "plan");
}

TEST_CASE("a plan that lists a product satisfies its plans_required", "[api][plans]") {
    const Priced api(EACH_STORE);
    CHECK(api.call("PUT", api.pathOf("entitlements", "sso")).status == 409);
    api.put("/v1/plans/pro", R"({"add_products":["sso"]})");
    CHECK(api.call("PUT", api.pathOf("entitlements", "sso")).status == 200);
    CHECK(api.get("/v1/entitlements/search?outside_plan=true").items().empty());
}

TEST_CASE("asking for a trial of a plan's product returns the plan's, and uses no trial up", "[api][plans]") {
    const Priced api(EACH_STORE);
    const std::string request = forTenant(api.globex, R"("product":"analytics")");
    const EventId before = api.headId();
    CHECK(api.post("/v1/catalog/trial-request", request)["source"] == "plan");
    CHECK(api.headId() == before);
    api.patchGlobex(R"("plan":"basic")");
    CHECK(api.post("/v1/catalog/trial-request", request)["trial"] == Json(true));
}

TEST_CASE("asking for a trial of a plan's product succeeds although it offers none", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.put("/v1/plans/pro", R"({"add_products":["sso"]})");
    CHECK(api.post("/v1/catalog/trial-request", forTenant(api.globex, R"("product":"sso")"))["source"] == "plan");
}

TEST_CASE("an override goes before the plan's value until it is removed", "[api][plans]") {
    const Priced api(EACH_STORE);
    CHECK(api.put(api.pathOf("features", "sso"), R"({"value":false})")["plan_value"] == Json(true));
    CHECK(api.lastEvent()["action"] == "feature.set");
    CHECK(api.column("/v1/features?tenant_id=" + api.globex, "source") == "plan tenant");
    CHECK(api.checked(R"("feature":"sso")") == "feature_missing");
    CHECK(api.get("/v1/tenants/" + api.globex + "/export")["feature_overrides"].items().size() == 1);

    CHECK(api.remove(api.pathOf("features", "sso")).status == 204);
    CHECK(api.lastEvent()["action"] == "feature.removed");
    CHECK(api.checked(R"("feature":"sso")") == "valid");
    CHECK(api.remove(api.pathOf("features", "sso")).status == 404);
}

TEST_CASE("an override ends by the clock, which is recorded once", "[api][plans]") {
    Priced api(EACH_STORE);
    api.put(api.pathOf("features", "retention_days"), R"({"value":365,"expires_at":)" + api.timeIn(1h) + "}");
    CHECK(api.check()["features"]["retention_days"] == Json(365));
    api.clock.advance(1h);
    CHECK(api.check()["features"]["retention_days"] == Json(90));
    recordExpiries(api.registry);
    recordExpiries(api.registry);
    CHECK(api.column("/v1/audit?action=feature.expired", "target_id") == "retention_days");
}

TEST_CASE("a feature keeps its type while any plan or override has it", "[api][plans]") {
    const Priced api(EACH_STORE);
    CHECK(api.call("PUT", api.pathOf("features", "sso"), R"({"value":1})").outcome() == Having{"has the type boolean"});
    api.put(api.pathOf("features", "theme"), R"({"value":"dark"})");
    CHECK(api.call("PUT", "/v1/plans/pro", R"({"features":{"theme":2}})").outcome() ==
          Having{"has the type text in the override of tenant globex"});
    api.remove(api.pathOf("features", "theme"));
    api.put("/v1/plans/pro", R"({"features":{"theme":2}})");
}

TEST_CASE("of two first values with different types at once, only one type is stored", "[api][plans][concurrent]") {
    const Priced api(EACH_STORE);
    const auto replies = api.together(2, [&](std::size_t index) {
        return index == 0 ? api.call("PUT", api.pathOf("features", "new"), R"({"value":1})")
                          : api.call("PUT", "/v1/features/" + api.acme.str() + "/new", R"({"value":true})");
    });
    CHECK(countWithStatus(replies, 200) == 1);
    CHECK(countWithStatus(replies, 400) == 1);
}

} // namespace tenantctl::test
