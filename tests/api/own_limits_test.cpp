#include "tests/support/limits.hpp"
#include "tests/support/portal.hpp"

namespace tenantctl::test {
namespace {

std::string budgetOn(const std::string& keyPath, int amount, const std::string& window = "1d") {
    return Json::object({{"key_id", keyPath.substr(keyPath.rfind('/') + 1)},
                         {"meter", "tokens"},
                         {"amount", amount},
                         {"window", window}})
        .dump();
}

} // namespace

TEST_CASE("limits that come with a key hold from its first call", "[api][own-limits]") {
    const Portal api(EACH_STORE);
    const bool byCustomer = GENERATE(false, true);
    const Reply issued = api.as(
        byCustomer ? api.customer : api.admin, "POST", "/v1/api-keys",
        forTenant(api.acme.str(), R"("name":"agent","limits":[{"meter":"requests","amount":1,"window":"total"}])"));
    CHECK(issued["limits"].items().at(0)["set_by"] == (byCustomer ? Json("customer") : Json()));
    const auto verify = [&] {
        return api.byOperator("POST", "/v1/internal/api-keys/verify",
                              Json::object({{"key", issued["plaintext"]}}).dump());
    };
    CHECK(verify()["valid"] == Json(true));
    CHECK(verify()["reason"] == "limit_exceeded");
}

TEST_CASE("a key with a bad limit is not issued", "[api][own-limits]") {
    const Harness api(EACH_STORE);
    const EventId head = api.headId();
    const auto issue = [&](const std::string& list) {
        return api.post("/v1/api-keys", forTenant(api.acme.str(), R"("name":"k","limits":)" + list)).outcome();
    };
    const std::string good = R"({"meter":"a","amount":1,"window":"1d"})";
    CHECK(issue("[" + good + R"(,{"meter":"a","amount":1,"window":"week"}])") == Having{"item 2: window must"});
    CHECK(issue("[" + good + "," + good + "]") == Having{"twice"});
    CHECK(issue(good) == Having{"must be a list"});
    CHECK(api.headId() == head);
}

TEST_CASE("a customer changes and removes its own limit", "[api][own-limits]") {
    const Portal api(EACH_STORE);
    const std::string key = api.keyBy(api.admin);
    CHECK(api.as(api.customer, "PUT", "/v1/limits", budgetOn(key, 5)).status == 200);
    const Reply raised = api.as(api.customer, "PUT", "/v1/limits", budgetOn(key, 9));
    CHECK(raised["amount"] == Json(9));
    CHECK(api.as(api.customer, "DELETE", "/v1/limits/" + raised["id"].text()).status == 204);
    const Json event = api.byOperator("GET", "/v1/audit?limit=1").items().at(0);
    CHECK(event["action"] == "limit.removed");
    CHECK(event["actor_type"] == "customer");
}

TEST_CASE("a limit that an operator has set is no longer the customer's, through a rotation too", "[api][own-limits]") {
    const Portal api(EACH_STORE);
    const std::string key = api.keyBy(api.customer);
    api.as(api.customer, "PUT", "/v1/limits", budgetOn(key, 5));
    const std::string id = api.byOperator("PUT", "/v1/limits", budgetOn(key, 5))["id"].text();
    const std::string next = "/" + api.as(api.customer, "POST", key + "/rotate")["api_key"]["id"].text();
    CHECK(api.as(api.customer, "PUT", "/v1/limits", budgetOn(next, 9, "24h")).outcome() ==
          Having{"403 forbidden: an operator set"});
    CHECK(api.as(api.customer, "DELETE", "/v1/limits/" + id).status == 403);
    CHECK(api.as(api.customer, "PUT", "/v1/limits", budgetOn(next, 2, "1h")).status == 200);
}

TEST_CASE("a customer changes no limit of its tenant or its plan", "[api][own-limits]") {
    const Portal api(EACH_STORE);
    for (const std::string& subject :
         {onTenant(api.acme.str()), onPlan(api.byOperator("GET", api.acmePath)["plan"].text())}) {
        const std::string body = "{" + subject + R"(,"meter":"tokens","amount":5,"window":"1d"})";
        CHECK(api.as(api.customer, "PUT", "/v1/limits", body).status == 403);
        CHECK(api.as(api.customer, "DELETE", "/v1/limits/" + api.byOperator("PUT", "/v1/limits", body)["id"].text())
                  .status == 403);
    }
}

TEST_CASE("a customer's limits have a bound of their own, and take none of an operator's room", "[api][own-limits]") {
    const Portal api(StoreKind::memory);
    const std::string key = api.keyBy(api.customer);
    for (int hours = 1; hours <= 9; ++hours) {
        CHECK(api.as(api.customer, "PUT", "/v1/limits", budgetOn(key, 5, std::to_string(hours) + "h")).status ==
              (hours <= 8 ? 200 : 409));
    }
    for (int seconds = 1; seconds <= 17; ++seconds) {
        CHECK(api.as(api.admin, "PUT", "/v1/limits", budgetOn(key, 5, std::to_string(seconds) + "s")).status ==
              (seconds <= 16 ? 200 : 409));
    }
}

} // namespace tenantctl::test
