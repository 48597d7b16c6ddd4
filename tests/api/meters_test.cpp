#include "tests/support/meters.hpp"
#include "tests/support/portal.hpp"

namespace tenantctl::test {

TEST_CASE("a meter is declared, changed and removed, each with its event", "[api][meters]") {
    const Harness api(EACH_STORE);
    CHECK(api.call("PUT", "/v1/meters/tokens")["durable"] == Json(false));
    CHECK(api.lastEvent()["action"].text() == "meter.set");
    CHECK(api.call("PUT", "/v1/meters/tokens", R"({"durable":true})")["durable"] == Json(true));
    CHECK(api.lastEvent()["metadata"]["changes"].dump() == Having{"durable"});
    CHECK(api.column("/v1/meters", "name") == "tokens");
    CHECK(api.remove("/v1/meters/tokens").status == 204);
    CHECK(api.lastEvent()["action"].text() == "meter.removed");
    CHECK(api.remove("/v1/meters/tokens").status == 404);
}

TEST_CASE("declaring a meter again changes nothing, and keeps it durable", "[api][meters]") {
    const Metered api(EACH_STORE);
    const EventId head = api.headId();
    CHECK(api.call("PUT", "/v1/meters/tokens")["durable"] == Json(true));
    CHECK(api.headId() == head);
}

TEST_CASE("once any meter is declared, another is named in a warning", "[api][meters]") {
    const Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str());
    const std::string misspelt = R"("use":{"tokns":1})";
    CHECK(api.verify(key.plaintext, misspelt)["warning"] == Json());
    api.call("PUT", "/v1/meters/tokens");
    const std::string warning = R"(the meter "tokns" is not declared; did you mean tokens?)";
    CHECK(api.verify(key.plaintext, misspelt)["warning"].text() == warning);
    CHECK(api.post("/v1/check", R"({"tenant":"acme",)" + misspelt + "}")["warning"].text() == warning);
    CHECK(api.post("/v1/usage", R"({"tenant":"acme","id":"a",)" + misspelt + "}")["warning"].text() == warning);
    CHECK(api.call("PUT", "/v1/slots/" + api.acme.str() + "/tokns/a")["warning"].text() == warning);
    CHECK(api.verify(key.plaintext, R"("use":{"tokens":1,"requests":2})")["warning"] == Json());
}

TEST_CASE("each use of a durable meter is an entry, and agrees at once with its limit and usage", "[api][meters]") {
    const Metered api(EACH_STORE);
    CHECK(reasonOf(api.charge(300)) == "valid");
    CHECK(reasonOf(api.post("/v1/check", R"({"tenant":"acme","use":{"tokens":50}})")) == "valid");
    CHECK(api.entries("kind") == "charge charge");
    CHECK(api.balance() == "350 0 0");
    CHECK(api.billed() == "350");
}

TEST_CASE("a call that does not use the durable meter makes no entry", "[api][meters]") {
    const Metered api(EACH_STORE);
    CHECK(api.verdict(api.key.plaintext) == "valid");
    CHECK(api.verdict(api.key.plaintext, R"("use":{"images":2,"tokens":0})") == "valid");
    CHECK(api.entries().empty());
}

TEST_CASE("a meter that becomes durable keeps its use, and loses what a server held", "[api][meters]") {
    const Metered api(EACH_STORE);
    limit(api, onTenant(api.acme.str()), "images", "100000/month");
    REQUIRE(admitted(api, api.key, 200, R"("use":{"images":1})") == 200);
    api.call("PUT", "/v1/meters/images", R"({"durable":true})");
    CHECK(eventually([&] { return api.verdict(api.key.plaintext, R"("use":{"images":99800})") == "valid"; }));
    CHECK(eventually([&] { return api.balance("images") == "100000 0 0"; })); // The last report may be on its way.
}

TEST_CASE("an id in a verify prevents a second charge", "[api][meters]") {
    const Metered api(EACH_STORE);
    CHECK(reasonOf(api.charge(1000, R"("id":"job")")) == "valid");
    CHECK(reasonOf(api.charge(1000, R"("id":"job")")) == "valid");
    CHECK(api.balance() == "1000 0 0");
    CHECK(api.billed() == "1000");
}

TEST_CASE("an id prevents a second charge of a meter that is not durable too", "[api][meters]") {
    const Metered api(EACH_STORE);
    limit(api, onTenant(api.acme.str()), "requests", "10/month");
    CHECK(admitted(api, api.key, 20, R"("id":"job")") == 20);
    CHECK(api.balance("requests") == "1 0 0");
}

TEST_CASE("access is judged afresh under a known id", "[api][meters]") {
    const Metered api(EACH_STORE);
    api.charge(5, R"("id":"job")");
    api.remove("/v1/api-keys/" + api.key.id);
    CHECK(reasonOf(api.charge(5, R"("id":"job")")) == "revoked");
}

TEST_CASE("a refusal stores nothing under its id", "[api][meters]") {
    const Metered api(EACH_STORE);
    CHECK(reasonOf(api.charge(1001, R"("id":"job")")) == "limit_exceeded");
    CHECK(reasonOf(api.charge(7, R"("id":"job")")) == "valid");
    CHECK(api.balance() == "7 0 0");
}

TEST_CASE("another use under an id is malformed", "[api][meters]") {
    const Metered api(EACH_STORE);
    api.charge(5, R"("id":"job")");
    const Reply reply = api.charge(6, R"("id":"job")");
    CHECK(reasonOf(reply) == "malformed");
    CHECK(reply["detail"].text() == Having{"id was given before"});
    CHECK(api.balance() == "5 0 0");
}

TEST_CASE("a call that one of its limits refuses spends none of the others", "[api][meters]") {
    const Metered api(EACH_STORE);
    limit(api, onKey(api.key), "images", "1/1d");
    CHECK(reasonOf(api.verify(api.key.plaintext, R"("use":{"tokens":5,"images":2})")) == "limit_exceeded");
    CHECK(api.balance() == "0 0 0");
}

TEST_CASE("parallel calls never spend more of a durable meter than there is", "[api][meters][concurrent]") {
    const Metered api(EACH_STORE);
    const auto replies = api.together(40, [&](std::size_t /*place*/) { return api.charge(133); });
    CHECK(std::ranges::count(replies, "valid", reasonOf) == 7);
    CHECK(api.balance() == "931 0 0");
}

TEST_CASE("entries, holds, slots and ids need the role meter", "[api][meters]") {
    const Portal api(EACH_STORE);
    const std::string key =
        api.byOperator("POST", "/v1/api-keys", forTenant(api.acme.str(), R"("name":"k")"))["plaintext"].text();
    const std::string verifier = api.issueToken("verifier", {Role::verify, Role::read});
    const std::string meter = api.issueToken("meter", {Role::verify, Role::meter});
    const std::string verify = "/v1/internal/api-keys/verify";
    const std::string slot = "/v1/slots/" + api.acme.str() + "/seats/ada";
    for (const auto& [method, target, body] : std::vector<std::array<std::string, 3>>{
             {"POST", "/v1/usage", Metered::entryOf("a", 1)},
             {"POST", "/v1/usage/batch", R"({"items":[)" + Metered::entryOf("b", 1) + "]}"},
             {"POST", verify, R"({"id":"c","key":")" + key + R"("})"},
             {"POST", verify, R"({"hold_for":"1m","key":")" + key + R"("})"},
             {"POST", "/v1/check", R"({"tenant":"acme","id":"d"})"},
             {"POST", "/v1/check", R"({"tenant":"acme","hold_for":"1m"})"},
             {"PUT", slot, ""},
             {"DELETE", slot, ""}}) {
        CAPTURE(target, body);
        CHECK(api.as(verifier, method, target, body).status == 403);
        CHECK(api.as(api.customer, method, target, body).status == 403);
        CHECK(api.as(meter, method, target, body).status < 300);
    }
    CHECK(api.as(verifier, "DELETE", "/v1/holds/" + unusedId).status == 403);
    CHECK(api.as(meter, "POST", "/v1/usage/adjust", Metered::entryOf("e", -1, R"("reason":"r")")).status == 403);
}

TEST_CASE("an id lets no other key, product or kind of call past a limit", "[api][meters]") {
    const Metered api(EACH_STORE);
    const auto other = api.issueKey(api.acme.str());
    api.charge(5, R"("id":"charged")");
    api.hold(5, R"("id":"held")");
    api.record("reported", 5, onKey(api.key));
    CHECK(reasonOf(api.verify(other.plaintext, Metered::tokens(5) + R"(,"id":"charged")")) == "malformed");
    CHECK(reasonOf(api.verify(other.plaintext, Metered::tokens(5) + R"(,"id":"held","hold_for":"5m")")) == "malformed");
    CHECK(reasonOf(api.charge(5, R"("id":"reported")")) == "malformed");
}

TEST_CASE("an answer says when its id was charged before", "[api][meters]") {
    const Metered api(EACH_STORE);
    CHECK(api.charge(5, R"("id":"job")")["repeat"] == Json());
    CHECK(api.charge(5, R"("id":"job")")["repeat"] == Json(true));
}

} // namespace tenantctl::test
