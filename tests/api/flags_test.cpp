#include "tests/support/plans.hpp"
#include "tests/support/portal.hpp"

namespace tenantctl::test {
namespace {

const std::string flagsPath = "/ofrep/v1/evaluate/flags";

std::string contextOf(const std::string& tenant) {
    return R"({"context":{"email":"a@example.com","targetingKey":")" + tenant + "\"}}";
}

/// `key=value` for each flag.
std::string spellFlags(const Reply& reply) {
    std::vector<std::string> pairs;
    for (const Json& flag : reply["flags"].items()) {
        pairs.push_back(flag["key"].text() + "=" + flag["value"].dump());
    }
    return join(pairs, " ");
}

} // namespace

TEST_CASE("a tenant's features and products are flags", "[api][plans]") {
    const Priced api(EACH_STORE);
    CHECK(api.post(flagsPath + "/retention_days", contextOf("globex"))["value"] == Json(90));
    CHECK(api.post(flagsPath + "/product.analytics", contextOf(api.globex))["variant"] == "plan");
    CHECK(spellFlags(api.post(flagsPath, contextOf("globex"))) ==
          "retention_days=90 sso=true product.analytics=true product.sso=false");
}

TEST_CASE("what a tenant does not have is the empty value of its type, and no error", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.put("/v1/plans/pro", R"({"features":{"regions":["eu"],"theme":"dark","ui":{"a":1}}})");
    api.post("/v1/tenants/" + api.globex + "/cancel");
    for (const std::string tenant : {"acme", "globex", "nobody", "No Slug"}) {
        CHECK(spellFlags(api.post(flagsPath, contextOf(tenant))) ==
              R"(regions=[] retention_days=0 sso=false theme="" ui={} product.analytics=false product.sso=false)");
        CHECK(api.post(flagsPath + "/theme", contextOf(tenant))["value"] == "");
        CHECK(api.post(flagsPath + "/product.unheard-of", contextOf(tenant))["value"] == Json(false));
    }
}

TEST_CASE("a feature that every plan has dropped is still a flag", "[api][plans]") {
    const Priced api(EACH_STORE);
    api.put("/v1/plans/pro", R"({"features":{"sso":null}})");
    api.put("/v1/plans/basic", R"({"features":{"sso":null}})");
    CHECK(api.post(flagsPath + "/sso", contextOf("globex"))["value"] == Json(false));
}

TEST_CASE("a bad request for a flag gets the protocol's error", "[api][plans]") {
    const Priced api(StoreKind::memory);
    CHECK(api.post(flagsPath + "/never", contextOf("globex"))["errorCode"] == "FLAG_NOT_FOUND");
    CHECK(api.post(flagsPath + "/product.%ff", contextOf("globex"))["errorCode"] == "FLAG_NOT_FOUND");
    for (const std::string& path : {flagsPath, flagsPath + "/sso"}) {
        CHECK(api.post(path, "{")["errorCode"] == "PARSE_ERROR");
        CHECK(api.post(path, R"({"context":{}})")["errorCode"] == "TARGETING_KEY_MISSING");
        CHECK(api.post(path, R"({"context":{"targetingKey":5}})")["errorCode"] == "INVALID_CONTEXT");
    }
}

TEST_CASE("the flags' ETag holds until one of them changes", "[api][plans]") {
    const Priced api(EACH_STORE);
    const Headers known{"If-None-Match: " + api.post(flagsPath, contextOf("globex")).header("etag")};
    CHECK(api.call("POST", flagsPath, contextOf("globex"), known).status == 304);
    api.put(api.pathOf("features", "sso"), R"({"value":false})");
    CHECK(api.call("POST", flagsPath, contextOf("globex"), known).status == 200);
}

TEST_CASE("a customer learns neither of other tenants' features nor how many a plan has", "[api][plans][portal]") {
    const Portal api(EACH_STORE);
    api.byOperator("PUT", "/v1/plans/starter", R"({"features":{"sso":true}})");
    const std::string other = api.byOperator("POST", "/v1/tenants", R"({"slug":"other","name":"O"})")["id"].text();
    api.byOperator("PUT", "/v1/features/" + other + "/merger", R"({"value":true})");
    CHECK(api.as(api.customer, "POST", flagsPath, contextOf("acme")).body.find("merger") == std::string::npos);
    CHECK(api.as(api.customer, "POST", flagsPath + "/merger", contextOf("acme")).status == 404);
    CHECK(api.as(api.customer, "POST", flagsPath + "/sso", contextOf("other"))["variant"] == "unknown");
    CHECK(api.as(api.customer, "GET", "/v1/plans/starter").json.find("tenants") == nullptr);
}

} // namespace tenantctl::test
