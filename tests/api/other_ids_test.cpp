#include "tests/support/harness.hpp"

#include <algorithm>
#include <future>
#include <set>

namespace tenantctl::test {
namespace {

std::string slugsWith(const Harness& api, const std::string& query) {
    const Reply found = api.get("/v1/tenants?" + query);
    std::vector<std::string> slugs;
    for (const Json& tenant : found.items()) {
        slugs.push_back(tenant["slug"].text());
    }
    return join(slugs, " ");
}

} // namespace

TEST_CASE("a tenant is found by exactly its ids in other systems", "[api][other-ids]") {
    const Harness api(EACH_STORE);
    api.createTenant(
        "one",
        R"("external_ids":{"auth0":"org_1","entra":"0B9F6C1E-5D0A-4C57-9A55-7F3F1F0C2D41"},"stripe_cust_id":"cus_1")");
    api.createTenant("two", R"("external_ids":{"auth0":"org_12","workos":"org_1"},"erp_customer_id":"cus_1")");
    CHECK(slugsWith(api, "external_id=auth0=org_1") == "one");
    CHECK(slugsWith(api, "external_id=auth0=ORG_1").empty());
    CHECK(slugsWith(api, "external_id=entra=0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2D41") == "one");
    CHECK(slugsWith(api, "stripe_cust_id=cus_1") == "one");
    CHECK(slugsWith(api, "erp_customer_id=cus_1") == "two");
    for (const std::string query : {"external_id=org_1", "external_id=auth0=", "stripe_cust_id="}) {
        CHECK(api.get("/v1/tenants?" + query).status == 400);
    }
}

TEST_CASE("an update changes only the external ids that it names, and its event has the change", "[api][other-ids]") {
    const Harness api(EACH_STORE);
    const std::string path = "/v1/tenants/" + api.createTenant("one", R"("external_ids":{"a":"1","b":"2"})");
    CHECK(api.call("PATCH", path, R"({"external_ids":{"b":null,"c":"3"}})")["external_ids"].dump() ==
          R"({"a":"1","c":"3"})");
    CHECK(api.lastEvent()["metadata"]["changes"]["external_ids"]["old"].dump() == R"({"a":"1","b":"2"})");
    CHECK(api.call("PATCH", path, R"({"external_ids":null})")["external_ids"].is(Json::Kind::null));
    for (const std::string bad : {R"({"stripe":"1"})", R"({"A":"1"})", R"({"a":1})", R"({"a":" 1"})", R"(["a"])"}) {
        CHECK(api.call("PATCH", path, R"({"external_ids":)" + bad + "}").outcome() == Having{"external_ids"});
    }
}

TEST_CASE("of tenants that claim one external id at once, one gets it", "[api][other-ids][concurrent]") {
    const Harness api(EACH_STORE);
    std::vector<std::future<Reply>> claims(6);
    std::ranges::generate(claims, [&, number = 0]() mutable {
        return std::async(std::launch::async, [&api, slug = "rival-" + std::to_string(++number)] {
            return api.post("/v1/tenants", R"({"name":"R","external_ids":{"auth0":"org_1"},"slug":")" + slug + "\"}");
        });
    });
    std::multiset<int> statuses;
    for (auto& claim : claims) {
        statuses.insert(claim.get().status);
    }
    CHECK(statuses == std::multiset{201, 409, 409, 409, 409, 409});
}

TEST_CASE("a Stripe or ERP id that is used twice is warned of when it is given", "[api][other-ids]") {
    const Harness api(EACH_STORE);
    api.createTenant("one", R"("stripe_cust_id":"cus_1","erp_customer_id":"7")");
    const Reply two = api.post("/v1/tenants", R"({"slug":"two","name":"T","stripe_cust_id":"cus_1"})");
    CHECK(two["warning"] == R"(tenant one has the Stripe id "cus_1" too)");
    const std::string path = "/v1/tenants/" + two["id"].text();
    CHECK(api.post(path + "/activate", R"({"erp_customer_id":"7"})")["warning"] ==
          R"(tenant one has the ERP id "7" too)");
    CHECK(api.call("PATCH", path, R"({"name":"U"})")["warning"].is(Json::Kind::null));
}

TEST_CASE("if_not_exists warns of a tenant that has the slug and not the external id", "[api][other-ids]") {
    const Harness api(StoreKind::memory);
    const auto ensure = [&](const std::string& id) {
        return api
            .post("/v1/tenants",
                  R"({"slug":"one","name":"O","if_not_exists":true,"external_ids":{"a":")" + id + "\"}}")["warning"]
            .text();
    };
    CHECK(ensure("1").empty());
    CHECK(ensure("1").empty());
    CHECK(ensure("2") == Having{"may be another customer's"});
}

TEST_CASE("a tenant's metadata comes back as it was given, and is replaced whole", "[api][other-ids]") {
    const Harness api(EACH_STORE);
    const std::string data = R"({"z":19.90,"a":[null,"é"]})";
    const std::string path = "/v1/tenants/" + api.createTenant("one", R"("metadata":)" + data);
    CHECK(api.get(path)["metadata"].dump() == data);
    CHECK(api.call("PATCH", path, R"({"metadata":{"b":1}})")["metadata"].dump() == R"({"b":1})");
    CHECK(api.call("PATCH", path, R"({"metadata":{"b":")" + std::string(4096, 'x') + "\"}}").outcome() ==
          Having{"at most 4096 bytes"});
    CHECK(api.call("PATCH", path, R"({"metadata":[1]})").status == 400);
    CHECK(api.call("PATCH", path, R"({"metadata":null})")["metadata"].is(Json::Kind::null));
}

} // namespace tenantctl::test
