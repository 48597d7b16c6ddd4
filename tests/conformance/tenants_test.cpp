#include "tests/conformance/subject.hpp"

namespace tenantctl::test::conformance {
namespace {

TEST_CASE("a store finds tenants by id and slug, and lists them in slug order", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.run([&](Transaction& rows) {
        CHECK(rows.tenants().withIds({subject.bob.id, TenantId::random()}, Lock::none) == std::vector{subject.bob});
        CHECK(each(rows.tenants().withSlugs({"bob", "ann", "eve"}, Lock::exclusive), &Tenant::slug) == "ann bob");
        CHECK(each(rows.tenants().list({}, noon, 1), &Tenant::slug) == "ann");
        CHECK(each(rows.tenants().list({.afterSlug = "ann"}, noon, 9), &Tenant::slug) == "bob");
        CHECK(each(rows.tenants().list({.search = "B"}, noon, 9), &Tenant::slug) == "bob");
        CHECK(rows.tenants().plansInUse(9) == std::vector<std::string>{"starter"});
    });
}

TEST_CASE("a store writes every changeable column of a tenant", "[conformance]") {
    const Subject subject(EACH_STORE);
    Tenant changed = altered(subject.ann);
    changed.status = TenantStatus::active;
    subject.run([&](Transaction& rows) {
        rows.tenants().put({changed});
        CHECK(differences(rows.tenants().withIds({changed.id}, Lock::none).at(0), changed).empty());
    });
}

TEST_CASE("a store finds tenants by other systems' ids, and forgets an id that was taken away", "[conformance]") {
    Subject subject(EACH_STORE);
    subject.ann.externalIds = R"({"auth0":"org_\"1\"","workos":"w=1"})";
    subject.ann.erpCustomerId = subject.bob.erpCustomerId = "7";
    subject.bob.stripeCustomerId = "cus_1";
    subject.run([&](Transaction& rows) {
        const auto having = [&](const std::vector<OtherId>& ids) {
            return each(rows.tenants().withOtherIds(ids), &Tenant::slug);
        };
        rows.tenants().put({subject.ann, subject.bob});
        CHECK(having({{"auth0", "org_\"1\""}, {"stripe", "cus_1"}}) == "ann bob");
        CHECK(having({{"erp", "7"}}) == "ann bob");
        CHECK(having({{"auth0", "w=1"}, {"erp", "cus_1"}}).empty());
        CHECK(each(rows.tenants().list({.otherIds = {{"erp", "7"}, {"workos", "w=1"}}}, noon, 9), &Tenant::slug) ==
              "ann");
        subject.ann.externalIds.clear();
        rows.tenants().put({subject.ann});
        CHECK(having({{"workos", "w=1"}}).empty());
    });
}

TEST_CASE("a store gives the cancellations that are due, the earliest first", "[conformance]") {
    Subject subject(EACH_STORE);
    subject.ann.cancelAt = noon;
    subject.bob.cancelAt = noon - 1s;
    subject.run([&](Transaction& rows) {
        rows.tenants().put({subject.ann, subject.bob});
        CHECK(rows.tenants().dueForCancellation(noon - 2s, 9).empty());
        CHECK(rows.tenants().dueForCancellation(noon, 1) == std::vector{subject.bob.id});
    });
}

TEST_CASE("a store removes a tenant with all that is its own, and nothing of another", "[conformance]") {
    const Subject subject(EACH_STORE);
    for (const Tenant& tenant : {subject.ann, subject.bob}) {
        subject.addKey(tenant.id, "bp_" + tenant.slug);
        subject.run([&](Transaction& rows) {
            const TokenId token = TokenId::random();
            rows.projects().insert({{ProjectId::random(), tenant.id, "web", "Web", noon}});
            rows.entitlements().put({{.tenantId = tenant.id, .product = "sso"}});
            rows.limits().put({{.id = LimitId::random(), .tenantId = tenant.id, .meter = "requests"}});
            rows.tokens().put({.id = token,
                               .name = tenant.slug,
                               .roles = {Role::read},
                               .hash = sha256(tenant.slug),
                               .tenantId = tenant.id});
            rows.userTokens().insert(
                {.id = token, .tenantId = tenant.id, .user = "user:u", .roles = {Role::read}, .issuedBy = "me"});
        });
    }
    subject.run([&](Transaction& rows) {
        rows.tenants().remove(subject.ann.id);
        const std::vector both{subject.ann.id, subject.bob.id};
        const std::string left = subject.bob.id.str();
        CHECK(each(rows.tenants().withIds(both, Lock::none), &Tenant::id) == left);
        CHECK(each(rows.projects().ofTenants(both), &Project::tenantId) == left);
        CHECK(each(rows.entitlements().ofTenants(both), &Entitlement::tenantId) == left);
        CHECK(each(rows.keys().list({}, 9), &ApiKey::tenantId) == left);
        CHECK(each(rows.limits().list({}, 9), &Limit::tenantId) == left);
        CHECK(each(rows.tokens().all(), &OperatorToken::tenantId) == left);
        CHECK(each(rows.userTokens().list({}), &UserToken::tenantId) == left);
    });
}

TEST_CASE("a store keeps projects in slug order, and a key outlives its project", "[conformance]") {
    const Subject subject(EACH_STORE);
    const Project web{ProjectId::random(), subject.ann.id, "web", "Web", noon};
    subject.run([&](Transaction& rows) {
        rows.projects().insert({web, {ProjectId::random(), subject.ann.id, "app", "App", noon}});
        CHECK(differences(rows.projects().find(web.id).value(), web).empty());
        CHECK(each(rows.projects().ofTenants({subject.ann.id}), &Project::slug) == "app web");
    });
    const ApiKey key = subject.addKey(subject.ann.id, "bp_a", {.projectId = web.id});
    subject.run([&](Transaction& rows) {
        rows.projects().remove(web.id);
        CHECK(!rows.projects().find(web.id));
        CHECK(differences(rows.keys().withIds({key.id}).at(0).key, key) == "project_id");
    });
}

TEST_CASE("a store keeps the catalog in key order", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.run([&](Transaction& rows) {
        const Product sso{.key = "sso", .name = "SSO"};
        for (const Product& product : {sso, altered(sso), Product{.key = "api", .name = "API"}}) {
            rows.products().put(product);
        }
        CHECK(each(rows.products().all(), &Product::key) == "api sso");
        rows.products().remove("api");
        CHECK(rows.products().all() == std::vector{altered(sso)});
    });
}

TEST_CASE("a store finds, searches and counts entitlements", "[conformance]") {
    const Subject subject(EACH_STORE);
    const Entitlement ending{.tenantId = subject.bob.id, .product = "sso", .config = R"({"a":1})", .expiresAt = noon};
    const auto holder = [](const HeldEntitlement& held) { return held.place.tenantSlug + "/" + held.place.product; };
    subject.run([&](Transaction& rows) {
        rows.entitlements().put(
            {{.tenantId = subject.bob.id, .product = "sso"}, {.tenantId = subject.ann.id, .product = "sso"}});
        rows.entitlements().put({ending});
        CHECK(rows.entitlements().ofTenants({subject.bob.id}) == std::vector{ending});
        CHECK(each(rows.entitlements().search({}, noon, 9), holder) == "ann/sso bob/sso");
        CHECK(each(rows.entitlements().search({.after = {"ann", "sso"}}, noon, 9), holder) == "bob/sso");
        CHECK(each(rows.entitlements().search({.product = "sso"}, noon, 9), holder) == "ann/sso");
        CHECK(rows.entitlements().countLive("sso", noon - 1s) == 2);
        CHECK(rows.entitlements().countLive("sso", noon) == 1);
    });
}

TEST_CASE("a store finds what has run out, the earliest first, until it is marked", "[conformance]") {
    const Subject subject(EACH_STORE);
    const ApiKey later = subject.addKey(subject.ann.id, "bp_a", {.expiresAt = noon});
    const ApiKey earlier = subject.addKey(subject.bob.id, "bp_b", {.expiresAt = noon - 1s});
    subject.addKey(subject.bob.id, "bp_c", {.expiresAt = noon, .revokedAt = noon - 1s});
    subject.run([&](Transaction& rows) {
        const ExpiryWindow window{noon - 1h, noon};
        const std::vector both{subject.ann.id, subject.bob.id};
        CHECK(rows.expiries().watched().since <= rows.expiries().watched().until);
        CHECK(rows.expiries().tenantsWithUnrecorded(window, {}, 1) == std::vector{subject.bob.id});
        CHECK(rows.expiries().tenantsWithUnrecorded(window, {subject.bob.id}, 1) == std::vector{subject.ann.id});
        CHECK(rows.expiries().lockFree({subject.ann.id, TenantId::random()}) == std::vector{subject.ann.id});
        CHECK(rows.expiries().markKeys(both, window, 1) == std::vector{earlier.id});
        CHECK(rows.expiries().markKeys(both, window, 9) == std::vector{later.id});
        CHECK(rows.expiries().tenantsWithUnrecorded(window, {}, 9).empty());
    });
}

} // namespace
} // namespace tenantctl::test::conformance
