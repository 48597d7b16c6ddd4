#include "core/expiry/expiries.hpp"
#include "core/plans/bounds.hpp"
#include "core/plans/migration.hpp"
#include "core/tenants/tenants.hpp"
#include "tests/support/plans.hpp"

namespace tenantctl::test {
namespace {

/// With globex, the plan `pro` then has one tenant more than a migration takes at a time.
void fillASlice(const Priced& api) {
    api.write([](Change& change) {
        for (std::int64_t number = 0; number < planBounds::tenantsInSlice; ++number) {
            createTenant(change, {.slug = "t-" + std::to_string(number), .details = {.name = "T", .plan = "pro"}});
        }
    });
}

} // namespace

TEST_CASE("a registry that declares no plan takes any, and shows nothing of plans", "[api][plans]") {
    const Harness api(EACH_STORE);
    const std::string tenant = api.createTenant("globex", R"("plan":"Anything")");
    CHECK(api.call("PUT", "/v1/entitlements/" + tenant + "/analytics").json.find("source") == nullptr);
    const Reply verdict = api.verify(api.issueKey(tenant).plaintext, R"("product":"analytics")");
    CHECK(verdict["valid"] == Json(true));
    CHECK(verdict.json.find("source") == nullptr);
    CHECK(verdict.json.find("features") == nullptr);
    CHECK(api.call("PATCH", "/v1/tenants/" + tenant, R"({"plan":"b"})").json.find("plan_change") == nullptr);
}

TEST_CASE("an edit of a plan keeps what it does not name, and is one event with what changed", "[api][plans]") {
    const Priced api(EACH_STORE);
    const EventId before = api.headId();
    const Reply plan = api.put("/v1/plans/pro", R"({"add_products":["sso"],"features":{"sso":null,"theme":"dark"}})");
    CHECK(plan["name"] == "Pro");
    CHECK(plan["products"].dump() == R"(["analytics","sso"])");
    CHECK(plan["features"].dump() == R"({"retention_days":90,"theme":"dark"})");
    CHECK(api.headId() == before + 1);
    CHECK(api.lastEvent()["action"] == "plan.updated");
    CHECK(api.lastEvent()["metadata"]["changes"]["features.sso"]["old"] == Json(true));

    api.put("/v1/plans/pro", R"({"add_products":["sso"],"features":{"theme":"dark"}})");
    CHECK(api.headId() == before + 1);
}

TEST_CASE("plans are listed with their tenants, apart from archived ones", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.post("/v1/tenants/" + api.createTenant("gone", R"("plan":"pro")") + "/archive");
    api.patchGlobex(R"("next_plan":"basic","next_plan_at":)" + api.timeIn(1h));
    CHECK(api.column("/v1/plans", "key") == "basic pro");
    CHECK(api.column("/v1/plans", "tenants") == "0 1");
    CHECK(api.get("/v1/plans/basic")["arriving_tenants"] == Json(1));
}

TEST_CASE("a bad plan is refused with its cause", "[api][plans]") {
    const Priced api(EACH_STORE);
    const auto outcome = [&](const std::string& body) { return api.call("PUT", "/v1/plans/new", body).outcome(); };
    CHECK(outcome(R"({"products":["analytic"]})") == Having{"analytic"});
    CHECK(outcome(R"({"features":{"sso":"yes"}})") == Having{R"(has the type boolean in the plan "basic")"});
    CHECK(outcome(R"({"features":{"product.sso":true}})") == Having{"must not start with product."});
    CHECK(outcome(R"({"features":{"big":")" + repeated("x", planBounds::featureBytesOfOne) + R"("}})") ==
          Having{"400 invalid_input: features"});
    CHECK(api.get("/v1/plans/new").status == 404);
}

TEST_CASE("no route puts a tenant on a plan that is undeclared or retired", "[api][plans]") {
    const Priced api(EACH_STORE);
    CHECK(api.post("/v1/plans/basic/retire")["retired"] == Json(true));
    CHECK(api.lastEvent()["action"] == "plan.retired");
    for (const auto& [plan, cause] :
         {std::pair(R"("Pro")", "did you mean pro?"), std::pair(R"("basic")", "is retired")}) {
        const std::string field = std::string(R"("plan":)") + plan;
        CHECK(api.post("/v1/tenants", R"({"slug":"new","name":"N",)" + field + "}").outcome() == Having{cause});
        CHECK(api.patchGlobex(field).outcome() == Having{cause});
        CHECK(api.patchGlobex(R"("next_plan_at":)" + api.timeIn(1h) + R"(,"next_plan":)" + plan).outcome() ==
              Having{cause});
        CHECK(api.post("/v1/tenants/" + api.globex + "/activate", "{" + field + "}").outcome() == Having{cause});
        CHECK(api.post("/v1/plans/pro/migrate", std::string(R"({"to":)") + plan + "}").outcome() == Having{cause});
    }
}

TEST_CASE("a tenant's present plan and starter are never refused", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.post("/v1/plans/pro/retire");
    CHECK(api.patchGlobex(R"("plan":"pro","name":"G")").status == 200);
    CHECK(api.checked(R"("product":"analytics")") == "valid");
    CHECK(api.patchGlobex(R"("plan":"starter")").status == 200);
}

TEST_CASE("a plan is removed with its limits, but not while it has tenants", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.put("/v1/limits", R"({"plan":"pro","meter":"requests","amount":5,"window":"1d"})");
    CHECK(api.remove("/v1/plans/pro").outcome() == Having{"409 conflict: the plan \"pro\" has 1 tenant"});
    api.patchGlobex(R"("plan":"basic")");
    CHECK(api.remove("/v1/plans/pro").status == 204);
    CHECK(api.lastEvent()["action"] == "plan.removed");
    CHECK(api.get("/v1/limits").items().empty());
}

TEST_CASE("a product that a plan lists cannot leave the catalog", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.put("/v1/plans/basic", R"({"products":["sso"]})");
    CHECK(api.remove("/v1/catalog/products/sso").outcome() == Having{"basic"});
}

TEST_CASE("a change of plan says what the tenant gains and loses, and what holds it back", "[api][plans]") {
    const Priced api(EACH_STORE);
    const Json down = api.patchGlobex(R"("plan":"basic")")["plan_change"];
    CHECK(down["loses"].dump() == R"(["product analytics","feature retention_days: 90 -> 7","feature sso"])");
    CHECK(down["gains"].items().empty());

    api.put(api.pathOf("features", "retention_days"), R"({"value":30})");
    const Json up = api.patchGlobex(R"("plan":"pro")")["plan_change"];
    CHECK(up["gains"].dump() == R"(["product analytics","feature sso"])");
    CHECK(up["warnings"].dump() == Having{"the override retention_days=30 holds tenant globex below its plan"});
}

TEST_CASE("a scheduled change of plan takes effect by the clock, and is recorded once", "[api][plans]") {
    Priced api(EACH_STORE);
    CHECK(api.patchGlobex(R"("next_plan":"basic","next_plan_at":)" + api.timeIn(1h))["plan"] == "pro");
    CHECK(api.lastEvent()["action"] == "tenant.plan_scheduled");
    CHECK(api.checked(R"("feature":"sso")") == "valid");
    CHECK(api.column("/v1/tenants?next_plan=basic", "slug") == "globex");

    api.clock.advance(1h);
    CHECK(api.get("/v1/tenants?next_plan=basic").items().empty());
    CHECK(api.checked(R"("feature":"sso")") == "feature_missing");
    CHECK(api.get("/v1/tenants/" + api.globex)["plan"] == "basic");
    CHECK(api.column("/v1/tenants?plan=basic", "slug") == "globex");
    CHECK(api.get("/v1/entitlements?tenant_id=" + api.globex).items().empty());

    recordExpiries(api.registry);
    recordExpiries(api.registry);
    CHECK(api.column("/v1/audit?changed=plan", "actor_type") == "system");
}

TEST_CASE("a scheduled change of plan is withdrawn by null, or by another change", "[api][plans]") {
    Priced api(EACH_STORE);
    api.patchGlobex(R"("next_plan":"basic","next_plan_at":)" + api.timeIn(1h));
    const Reply tenant = api.patchGlobex(GENERATE(R"("next_plan":null)", R"("plan":"starter")"));
    CHECK(tenant.json.find("next_plan_at") == nullptr);
    api.clock.advance(2h);
    CHECK(api.check()["plan"] == tenant["plan"]);
}

TEST_CASE("a change of plan is scheduled only with both fields, and for the future", "[api][plans]") {
    const Priced api(EACH_STORE);
    CHECK(api.patchGlobex(R"("next_plan":"basic")").outcome() == Having{"next_plan_at is required"});
    CHECK(api.patchGlobex(R"("next_plan_at":)" + api.timeIn(1h)).outcome() == Having{"next_plan is required"});
    CHECK(api.patchGlobex(R"("next_plan":"basic","next_plan_at":)" + api.timeIn(0s)).outcome() == Having{"future"});
}

TEST_CASE("a migration moves every tenant but archived ones, each with its event", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.createTenant("initech", R"("plan":"pro")");
    api.post("/v1/tenants/" + api.createTenant("gone", R"("plan":"pro")") + "/archive");
    const EventId before = api.headId();
    CHECK(api.post("/v1/plans/pro/migrate", R"({"to":"basic","dry_run":true})")["tenants"] == Json(2));
    CHECK(api.headId() == before);
    CHECK(api.post("/v1/plans/pro/migrate", R"({"to":"basic"})")["tenants"] == Json(2));
    CHECK(api.headId() == before + 2);
    CHECK(api.column("/v1/tenants?plan=basic", "slug") == "globex initech");
}

TEST_CASE("a scheduled migration passes over a tenant that has a change of its own", "[api][plans]") {
    Priced api(EACH_STORE);
    api.createTenant("initech", R"("plan":"pro")");
    api.patchGlobex(R"("next_plan":"starter","next_plan_at":)" + api.timeIn(2h));
    const Reply result = api.post("/v1/plans/pro/migrate", R"({"to":"basic","at":)" + api.timeIn(1h) + "}");
    CHECK(result["tenants"] == Json(1));
    CHECK(result["passed_over"] == Json(1));
    api.clock.advance(2h);
    CHECK(api.column("/v1/tenants", "plan") == "starter starter basic");
}

TEST_CASE("a scheduled migration leaves a tenant its own date for the same plan", "[api][plans]") {
    Priced api(EACH_STORE);
    api.patchGlobex(R"("next_plan":"basic","next_plan_at":)" + api.timeIn(2h));
    CHECK(api.post("/v1/plans/pro/migrate", R"({"to":"basic","at":)" + api.timeIn(1h) + "}")["passed_over"] == Json(1));
    api.clock.advance(1h);
    CHECK(api.check()["plan"] == Json("pro"));
}

TEST_CASE("a withdrawal with a time takes back only the changes for that time", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.createTenant("initech", R"("plan":"pro","next_plan":"basic","next_plan_at":)" + api.timeIn(2h));
    const std::string migration = R"({"to":"basic","at":)" + api.timeIn(1h);
    api.post("/v1/plans/pro/migrate", migration + "}");
    CHECK(api.post("/v1/plans/pro/migrate", migration + R"(,"withdraw":true})")["warnings"] == Json::array());
    CHECK(api.column("/v1/tenants?next_plan=basic", "slug") == "initech");
}

TEST_CASE("a migration that is scheduled can be withdrawn, also from a plan that has been retired", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.createTenant("initech", R"("plan":"pro","next_plan":"starter","next_plan_at":)" + api.timeIn(1h));
    api.post("/v1/plans/pro/migrate", R"({"to":"basic","at":)" + api.timeIn(1h) + "}");
    api.post("/v1/plans/basic/retire");
    CHECK(api.post("/v1/plans/pro/migrate", R"({"to":"basic","withdraw":true})")["tenants"] == Json(1));
    CHECK(api.get("/v1/tenants?next_plan=basic").items().empty());
    CHECK(api.column("/v1/tenants?next_plan=starter", "slug") == "initech");
}

TEST_CASE("a migration takes along those that are scheduled for the plan, which can then be removed", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.patchGlobex(R"("next_plan":"basic","next_plan_at":)" + api.timeIn(1h));
    CHECK(api.post("/v1/plans/basic/migrate", R"({"to":"starter"})")["redirected"] == Json(1));
    CHECK(api.column("/v1/tenants?next_plan=starter", "plan") == "pro");
    CHECK(api.remove("/v1/plans/basic").status == 204);
}

TEST_CASE("a migration that outlasts its time moves the rest at once", "[api][plans]") {
    Priced api(EACH_STORE);
    fillASlice(api);
    migrateTenants(api.registry, Actor::system(), {.from = "pro", .to = "basic", .at = api.clock.now() + 1h},
                   [&](auto... /*progress*/) { api.clock.advance(1h); });
    CHECK(api.get("/v1/plans/pro")["tenants"] == Json(0));
}

TEST_CASE("a migration warns of a tenant that has come to the plan behind it", "[api][plans]") {
    const Priced api(EACH_STORE);
    fillASlice(api);
    const auto when = GENERATE(false, true) ? std::optional(api.clock.now() + 1h) : std::nullopt;
    const auto result = migrateTenants(api.registry, Actor::system(), {.from = "pro", .to = "basic", .at = when},
                                       [&](std::string_view /*step*/, std::int64_t done, std::int64_t /*total*/) {
                                           if (done == planBounds::tenantsInSlice) {
                                               api.createTenant("early", R"("plan":"pro")");
                                           }
                                       });
    CHECK(join(result.change.warnings, "\n") == Having{"1 tenant came to the plan meanwhile"});
}

TEST_CASE("a withdrawal that outlasts the time of the change says how many it missed", "[api][plans]") {
    Priced api(EACH_STORE);
    fillASlice(api);
    api.post("/v1/plans/pro/migrate", R"({"to":"basic","at":)" + api.timeIn(1h) + "}");
    const auto result = migrateTenants(api.registry, Actor::system(), {.from = "pro", .to = "basic", .withdraws = true},
                                       [&](auto... /*progress*/) { api.clock.advance(1h); });
    CHECK(join(result.change.warnings, "\n") == Having{"it came too late for 1 tenant"});
}

TEST_CASE("a migration from a plan that is not known warns of that", "[api][plans]") {
    const Priced api(EACH_STORE);
    CHECK(api.post("/v1/plans/nonesuch/migrate", R"({"to":"basic"})")["warnings"].dump() == Having{"is not declared"});
}

TEST_CASE("a migration says what is gained and lost, and what holds a tenant back", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.put(api.pathOf("features", "retention_days"), R"({"value":1})");
    for (const std::string body : {R"({"to":"basic","dry_run":true})", R"({"to":"basic"})"}) {
        const Reply result = api.post("/v1/plans/pro/migrate", body);
        CHECK(result["loses"].dump() == Having{"product analytics"});
        CHECK(result["warnings"].dump() == Having{"retention_days=1 holds tenant globex below its plan"});
    }
}

TEST_CASE("a dry run names who would lose a product that it uses, or be over a limit", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.createTenant("idle", R"("plan":"pro")");
    api.put("/v1/limits", R"({"plan":"basic","meter":"requests","amount":2,"window":"month"})");
    noteVerifies(api, TenantId::parse(api.globex).value(), "analytics", 3);
    const std::string lost = "1 tenant would lose analytics, after using it in the last 30 days: globex";
    CHECK(api.put("/v1/plans/pro", R"({"products":[],"dry_run":true})")["warnings"] ==
          Json(std::vector<std::string>{R"(the edit of the plan "pro" affects 2 tenants)", lost}));
    CHECK(api.checked(R"("product":"analytics")") == "valid");
    const std::string ofMove = api.post("/v1/plans/pro/migrate", R"({"to":"basic","dry_run":true})")["warnings"].dump();
    CHECK(ofMove == Having{lost});
    CHECK(ofMove == Having{"1 tenant would be over the limit"});
}

TEST_CASE("a dry run of a scheduled migration goes by the grants that are left at its time", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.put(api.pathOf("entitlements", "analytics"), R"({"expires_at":)" + api.timeIn(2h) + "}");
    noteVerifies(api, TenantId::parse(api.globex).value(), "analytics", 1);
    const auto warningsAt = [&](Duration wait) {
        const std::string body = R"({"to":"basic","dry_run":true,"at":)" + api.timeIn(wait) + "}";
        return api.post("/v1/plans/pro/migrate", body)["warnings"].dump();
    };
    CHECK(warningsAt(1h) == "[]");
    CHECK(warningsAt(3h) == Having{"1 tenant would lose analytics"});
}

TEST_CASE("a dry run does not name a tenant that the migration passes over", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.patchGlobex(R"("next_plan":"starter","next_plan_at":)" + api.timeIn(2h));
    noteVerifies(api, TenantId::parse(api.globex).value(), "analytics", 1);
    const std::string body = R"({"to":"basic","dry_run":true,"at":)" + api.timeIn(1h) + "}";
    CHECK_FALSE(api.post("/v1/plans/pro/migrate", body)["warnings"].dump() == Having{"would lose"});
}

} // namespace tenantctl::test
