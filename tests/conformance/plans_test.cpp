#include "tests/conformance/subject.hpp"

namespace tenantctl::test::conformance {
namespace {

TEST_CASE("a store keeps plans in key order, with their features as they were written", "[conformance]") {
    const Subject subject(EACH_STORE);
    const DeclaredPlan pro{"pro", "Pro", {"a \"b\""}, R"({"z":1.0,"a":true})", noon, noon, noon};
    subject.run([&](Transaction& rows) {
        rows.plans().put({.key = "pro", .name = "Old", .createdAt = noon, .updatedAt = noon});
        rows.plans().put({.key = "Zed", .name = "Z", .createdAt = noon, .updatedAt = noon});
        rows.plans().put(pro);
        CHECK(each(rows.plans().all(), &DeclaredPlan::key) == "Zed pro");
        rows.plans().remove("Zed");
        CHECK(rows.plans().all() == std::vector{pro});
    });
}

TEST_CASE("a store counts a tenant for the plan that it has at the time", "[conformance]") {
    Subject subject(EACH_STORE);
    subject.ann.nextPlan = "pro";
    subject.ann.nextPlanAt = noon;
    subject.bob.status = TenantStatus::archived;
    subject.run([&](Transaction& rows) {
        rows.tenants().put({subject.ann, subject.bob});
        auto before = rows.plans().census(noon - 1s);
        CHECK(before["starter"].tenants == 1);
        CHECK(before["pro"].arriving == 1);
        auto after = rows.plans().census(noon);
        CHECK(after["starter"].tenants == 0);
        CHECK(after["pro"].tenants == 1);
        CHECK(after["pro"].arriving == 0);
    });
}

TEST_CASE("a store keeps features' types in name order", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.run([&](Transaction& rows) {
        rows.features().put({{"b", FeatureType::list}, {"a", FeatureType::text}, {"c"}});
        rows.features().put({{"b", FeatureType::object}});
        rows.features().remove("c");
        CHECK(rows.features().all() == std::vector<Feature>{{"a", FeatureType::text}, {"b", FeatureType::object}});
    });
}

TEST_CASE("a store keeps each tenant's overrides, and removes them with it", "[conformance]") {
    const Subject subject(EACH_STORE);
    const FeatureOverride ofAnn{subject.ann.id, "b", R"("")", noon, noon, noon};
    const FeatureOverride ofBob{subject.bob.id, "b", "1", {}, noon, noon};
    subject.run([&](Transaction& rows) {
        rows.overrides().put({ofAnn, ofBob, {subject.ann.id, "a", "true", {}, noon, noon}});
        CHECK(each(rows.overrides().ofTenants({subject.ann.id}), &FeatureOverride::feature) == "a b");
        CHECK(rows.overrides().holders("b", 1).size() == 1);
        rows.overrides().remove({ofAnn});
        CHECK(rows.overrides().holders("b", 9) == std::vector{subject.bob.id});
        CHECK(rows.overrides().ofTenants({subject.bob.id}) == std::vector{ofBob});
        rows.tenants().remove(subject.bob.id);
        CHECK(rows.overrides().holders("b", 9).empty());
    });
}

} // namespace
} // namespace tenantctl::test::conformance
