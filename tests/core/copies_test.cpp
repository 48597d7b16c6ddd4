#include "core/provision/copies.hpp"
#include "core/stripe/state.hpp"
#include "tests/support/portal.hpp"

namespace tenantctl::test {

TEST_CASE("no credential of the original works on a detached copy", "[api][copies]") {
    const Portal api(EACH_STORE);
    const std::string user = api.userToken(api.acme.str(), "u-1");
    const Json key = api.byOperator("POST", "/v1/api-keys", forTenant(api.acme.str(), R"("name":"k")"))["plaintext"];
    CHECK(toJson(detachCopy(api.registry, {.id = "test"}, "copy", noProgress)).dump() ==
          R"({"webhooks":0,"tokens":2,"user_tokens":1,"keys":1})");
    for (const std::string& credential : {api.admin, api.customer, user}) {
        CHECK(api.as(credential, "GET", "/v1/whoami").status == 401);
    }
    CHECK(api.as(api.issueToken("new", {Role::verify}), "POST", "/v1/internal/api-keys/verify",
                 Json::object({{"key", key}}).dump())["reason"] == "revoked");
}

TEST_CASE("the work with Stripe is stopped on a copy until it is resumed", "[copies]") {
    const Records records(EACH_STORE);
    const auto resume = [&] { return records.write([](Change& change) { return resumeStripe(change, "copy"); }); };
    CHECK(!resume());
    detachCopy(records.registry, {.id = "test"}, "copy", noProgress);
    CHECK(errorOf([&] { records.registry.read(stripe::requireRunning); }) == Having{"detached"});
    CHECK(resume());
    CHECK(!records.registry.read(stripe::isStopped));
}

} // namespace tenantctl::test
