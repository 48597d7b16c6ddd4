#include "core/catalog/catalog.hpp"
#include "core/plans/overrides.hpp"
#include "tests/support/plans.hpp"
#include "tests/support/provisioning.hpp"

namespace tenantctl::test {
namespace {

const std::string priceList = R"(
[plans.pro]
name = "Pro"
products = ["analytics", "sso"]
features = { sso = true, retention_days = 90 }
limits = { requests = "1000/month" }
[tenants.globex]
name = "Globex"
plan = "pro"
)";

std::string featuresOf(const Records& records, const std::string& slug) {
    std::vector<std::string> pairs;
    const TenantId id = storedTenant(records, slug).id;
    for (const auto& one : records.registry.read([&](const View& view) { return listFeatures(view, id); })) {
        pairs.push_back(one.feature + "=" + one.value.dump());
    }
    return join(pairs, " ");
}

Outcome rehearseManifest(const Records& records, const std::string& toml) {
    return Outcome::of({}, [&](const Warn& warn) {
        return applyState(records.registry, Actor::system(), readManifest("file", toml), RunMode::dryRun, noProgress,
                          warn);
    });
}

} // namespace

TEST_CASE("a file declares a plan, and a second run changes nothing", "[provision][plans]") {
    const Records records(EACH_STORE);
    const Outcome first = applyManifest(records, priceList);
    CHECK(first.actions == "plan.created tenant.created limit.set");
    CHECK(first.warnings.empty());
    CHECK(featuresOf(records, "globex") == "retention_days=90 sso=true");
    CHECK(applyManifest(records, priceList).actions.empty());
}

TEST_CASE("a plan's table that has only limits declares nothing", "[provision][plans]") {
    const Records records(EACH_STORE);
    CHECK(applyManifest(records, "plans.pro.limits.requests = '5/1m'\ntenants.acme.plan = 'other'").actions ==
          "tenant.updated limit.set");
}

TEST_CASE("a plan's features in a file are all that it has", "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, priceList);
    CHECK(applyManifest(records, "plans.pro.name = 'Professional'").actions == "plan.updated");
    applyManifest(records, "plans.pro.features = { sso = false }");
    CHECK(featuresOf(records, "globex") == "sso=false");
}

TEST_CASE("a file puts no tenant on a plan that is undeclared or retired", "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, priceList + "[plans.old]\nretired = true");
    const auto error = [&](const std::string& toml) { return errorOf([&] { applyManifest(records, toml); }); };
    CHECK(error("[tenants.acme]\nplan = 'Pro'") == Having{"line 2: plan \"Pro\" is not declared; did you mean pro?"});
    CHECK(error("[tenants.new]\nname = 'N'\nplan = 'old'\nlegacy_plan = true") == Having{"is retired"});
    CHECK(error("[tenants.acme]\nnext_plan = 'old'\nnext_plan_at = 2040-01-01") == Having{"line 2: next_plan"});
}

TEST_CASE("a file changes a feature's type only in all of its plans together", "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, "plans.a.features.x = 1\nplans.b.features.x = 2");
    CHECK(errorOf([&] { applyManifest(records, "plans.a.features.x = 'one'"); }) == Having{"has the type number"});
    CHECK(applyManifest(records, "plans.a.features.x = 'one'\nplans.b.features.x = 'two'").actions ==
          "plan.updated plan.updated");
}

TEST_CASE("a file sets and removes overrides, and still applies after they have expired", "[provision][plans]") {
    Records records(EACH_STORE);
    const std::string file = priceList + R"([tenants.globex.features]
        sso = false
        ui = { value = { dark = true }, expires_at = 2026-02-01 })";
    applyManifest(records, file);
    CHECK(featuresOf(records, "globex") == R"(retention_days=90 sso=false ui={"dark":true})");
    records.clock.set(at("2026-02-01T00:00:00Z"));
    const Outcome later = applyManifest(records, file);
    CHECK(later.actions.empty());
    CHECK(later.warnings == Having{"has passed"});
    CHECK(applyManifest(records, "tenants.globex.features.sso.remove = true").actions == "feature.removed");
    CHECK(errorOf([&] { applyManifest(records, "tenants.globex.features.ui.dark = true"); }) ==
          Having{"{ value = ... }"});
}

TEST_CASE("a file schedules a change of plan, and does not undo it afterwards", "[provision][plans]") {
    Records records(EACH_STORE);
    const std::string file = priceList + "next_plan = 'starter'\nnext_plan_at = 2026-02-01";
    applyManifest(records, priceList);
    CHECK(applyManifest(records, file).actions == "tenant.plan_scheduled");
    records.clock.set(at("2026-02-01T00:00:00Z"));
    CHECK(applyManifest(records, file).actions.empty());
    CHECK(storedTenant(records, "globex").plan == "starter");
}

TEST_CASE("enabled = false in a file blocks a plan's product", "[provision][plans]") {
    const Records records(EACH_STORE);
    const std::string file = priceList + "entitlements.sso.enabled = false";
    CHECK(applyManifest(records, file).actions == Having{"entitlement.revoked"});
    CHECK(applyManifest(records, file).actions.empty());
}

TEST_CASE("a dry run says how many tenants an edit of a plan or its limits affects", "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, priceList);
    for (const std::string edit : {"plans.pro.products = []", "plans.pro.limits.requests = '5/month'"}) {
        CHECK(rehearseManifest(records, edit).warnings == Having{"the edit of the plan \"pro\" affects 1 tenant"});
    }
    CHECK(rehearseManifest(records, priceList).warnings.empty());
}

TEST_CASE("a file that moves a tenant warns of what holds it below the plan", "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, priceList + "[tenants.acme]\nfeatures.retention_days = 30");
    CHECK(applyManifest(records, "tenants.acme.plan = 'pro'").warnings ==
          Having{"retention_days=30 holds tenant acme"});
    CHECK(applyManifest(records, "tenants.acme.plan = 'pro'").warnings.empty());
}

TEST_CASE("a dry run of a file that moves a tenant says what it loses, and whether it uses that",
          "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, priceList);
    noteVerifies(records, storedTenant(records, "globex").id, "sso", 1);
    const std::string warnings = rehearseManifest(records, "tenants.globex.plan = 'starter'").warnings;
    CHECK(warnings == Having{R"(the move of 1 tenant from "pro" to "starter" loses product analytics, product sso)"});
    CHECK(warnings == Having{"1 tenant would lose sso, after using it in the last 30 days: globex"});
}

TEST_CASE("a dry run goes by the grants that the same file gives and ends", "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, priceList);
    noteVerifies(records, storedTenant(records, "globex").id, "sso", 1);
    const std::string loss = GENERATE("tenants.globex.plan = 'starter'\n", "plans.pro.products = ['analytics']\n");
    const std::string grant = "tenants.globex.entitlements.sso.force = true";
    const std::string ofKeeping = rehearseManifest(records, loss + grant).warnings;
    CHECK_FALSE(ofKeeping == Having{"product sso"});
    CHECK_FALSE(ofKeeping == Having{"would lose"});
    applyManifest(records, grant);
    CHECK(rehearseManifest(records, loss + "tenants.globex.entitlements.sso.enabled = false").warnings ==
          Having{"1 tenant would lose sso"});
}

TEST_CASE("a dry run goes by the tenant's limits that the same file sets and removes", "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, priceList + "[plans.starter]\nlimits.requests = '2/month'");
    noteVerifies(records, storedTenant(records, "globex").id, "sso", 3);
    const std::string loss = GENERATE("tenants.globex.plan = 'starter'\n", "plans.pro.limits.requests = '2/month'\n");
    const std::string own = "tenants.globex.limits.requests = '500/month'";
    CHECK_FALSE(rehearseManifest(records, loss + own).warnings == Having{"limit requests"});
    applyManifest(records, own);
    CHECK(rehearseManifest(records, loss + "tenants.globex.limits.requests = 'none/month'").warnings ==
          Having{"1 tenant would be over the limit"});
}

TEST_CASE("a dry run does not name a tenant that leaves the edited plan in the same file", "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, priceList);
    noteVerifies(records, storedTenant(records, "globex").id, "sso", 1);
    const std::string file = "plans.pro.products = []\nplans.old.products = ['sso']\ntenants.globex.plan = 'old'";
    CHECK_FALSE(rehearseManifest(records, file).warnings == Having{"would lose"});
}

TEST_CASE("a dry run of a file's scheduled change goes by the grants that are left then", "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, priceList + "entitlements.sso.expires_at = 2030-01-01");
    noteVerifies(records, storedTenant(records, "globex").id, "sso", 1);
    const std::string move = "[tenants.globex]\nnext_plan = 'starter'\nnext_plan_at = ";
    CHECK_FALSE(rehearseManifest(records, move + "2029-01-01").warnings == Having{"sso, after"});
    CHECK(rehearseManifest(records, move + "2031-01-01").warnings == Having{"1 tenant would lose sso"});
}

TEST_CASE("a file is warned of a plan or a feature that is nearly a known one", "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, priceList);
    CHECK(rehearseManifest(records, "plans.Pro.name = 'P'").warnings == Having{"did you mean pro?"});
    for (const std::string owner : {"plans.pro", "tenants.globex"}) {
        CHECK(rehearseManifest(records, owner + ".features.retention_day = 1").warnings ==
              Having{"did you mean retention_days?"});
    }
}

TEST_CASE("a plan's field of the wrong type is its only problem", "[provision][plans]") {
    const Records records(StoreKind::memory);
    CHECK(errorOf([&] { applyManifest(records, "plans.pro.products = 'sso'"); }) == Having{"has 1 problem"});
}

TEST_CASE("an export with plans loads into another registry, which exports the same", "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, "[tenants.ancient]\nname = 'A'\nplan = 'undeclared'");
    applyManifest(records, priceList + R"(next_plan = "starter"
        next_plan_at = 2040-01-01
        entitlements.sso.enabled = false
        features = { "a.b" = "", starts_at = [1.5], ui = { value = { "x y" = 'a"b' }, expires_at = 2040-01-01 } }
        [tenants.initech]
        name = "Initech"
        plan = "pro"
        entitlements.sso = { expires_at = 2040-01-01, blocks_plan = true })");
    applyManifest(records, "plans.pro.retired = true");
    const std::string exported = records.registry.read(writeManifest);
    CHECK(applyManifest(records, exported).actions.empty());

    const Records copy(StoreKind::memory);
    applyManifest(copy, exported);
    CHECK(copy.registry.read(writeManifest) == exported);
    CHECK(featuresOf(copy, "globex") == featuresOf(records, "globex"));
}

TEST_CASE("an export still loads after a blocked product has left the catalog", "[provision][plans]") {
    const Records records(EACH_STORE);
    applyManifest(records, "products.gone.name = 'Gone'\n" + priceList +
                               "entitlements.gone = { enabled = false, blocks_plan = true }");
    records.write([](Change& change) { removeProduct(change, "gone"); });
    const Records copy(StoreKind::memory);
    CHECK(applyManifest(copy, records.registry.read(writeManifest)).actions == Having{"tenant.created"});
}

TEST_CASE("an export of a block whose grant has expired reads back as no change", "[provision][plans]") {
    Records records(EACH_STORE);
    applyManifest(records, priceList + "entitlements.sso = { expires_at = 2026-02-01, blocks_plan = true }");
    records.clock.set(at("2026-02-01T00:00:00Z"));
    CHECK(applyManifest(records, records.registry.read(writeManifest)).actions.empty());
}

TEST_CASE("two files cannot each give half of a feature's value", "[provision][plans]") {
    const auto state =
        readManifests({{"a", "plans.pro.features.ui.dark = true"}, {"b", "plans.pro.features.ui.wide = true"}});
    CHECK(errorOf([&] { state.problems.finish("files"); }) == Having{"plans.pro.features.ui has another value"});
}

} // namespace tenantctl::test
