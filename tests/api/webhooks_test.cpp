// Endpoints through the API, on both stores. The clock stands still, so a retry comes only when a test moves it.

#include "tests/support/harness.hpp"
#include "tests/support/scripted_peer.hpp"

namespace tenantctl::test {
namespace {

const std::string billing = "/v1/webhooks/billing";

HarnessOptions withWebhooks(bool authRequired = false) {
    return {.authRequired = authRequired,
            .webhooks = {.key = SealingKey("the tests' key"), .guard = AddressGuard({"127.0.0.1"})}};
}

std::string hookAnswer(int status, const std::string& headers = {}) {
    return "HTTP/1.1 " + std::to_string(status) + " X\r\n" + headers + "Content-Length: 0\r\n\r\n";
}

/// These answers, and then 200 for as long as any test goes on.
std::vector<std::string> thenSuccess(std::vector<std::string> answers = {}) {
    answers.resize(50, hookAnswer(200));
    return answers;
}

std::string hookBody(const ScriptedPeer& peer, const std::string& moreFields) {
    return R"({"name":"billing","url":")" + peer.url("/hooks") + "\"" + (moreFields.empty() ? "" : "," + moreFields) +
           "}";
}

void subscribe(const Harness& api, const ScriptedPeer& peer, const std::string& moreFields = R"("origin":"client")") {
    REQUIRE(api.post("/v1/webhooks", hookBody(peer, moreFields)).status == 201);
}

std::string submitEvent(const Harness& api, const std::string& action) {
    return api.post("/v1/audit", R"({"action":")" + action + "\"}")["id"].text();
}

/// The types of the first `count` requests, once they have come.
std::string typesSent(const ScriptedPeer& peer, std::size_t count) {
    REQUIRE(eventually([&] { return peer.requests().size() >= count; }));
    std::vector<std::string> types;
    for (const std::string& request : peer.requests()) {
        types.push_back(Json::parse(request.substr(request.find("\r\n\r\n")))["type"].text());
    }
    return join(types, " ");
}

std::string hookHeader(const std::string& request, const std::string& name) {
    const auto start = request.find(name + ": ") + name.size() + 2;
    return request.substr(start, request.find('\r', start) - start);
}

void awaitField(const Harness& api, std::string_view field, const Json& value) {
    INFO(field << " should become " << value.dump());
    REQUIRE(eventually([&] { return api.get(billing)[field] == value; }));
}

} // namespace

TEST_CASE("a webhook starts at the head, and by default takes no event that a client submitted", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess());
    const Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer, R"("actions":["tenant.*"])");
    submitEvent(api, "tenant.canceled");
    api.createTenant("globex");
    CHECK(typesSent(peer, 1) == "tenant.created");
    CHECK(peer.requests()[0] == Having{"globex"});
}

TEST_CASE("a webhook takes any of its actions, of its tenant alone", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess());
    const Harness api(EACH_STORE, withWebhooks());
    const std::string globex = api.createTenant("globex");
    api.issueKey(api.acme.str());
    api.issueKey(globex);
    subscribe(api, peer, R"("after":0,"origin":"all","actions":["apikey.*","note"],"tenant_id":")" + globex + "\"");
    submitEvent(api, "note");
    api.post("/v1/audit", forTenant(globex, R"("action":"notes")"));
    api.post("/v1/audit", forTenant(globex, R"("action":"note")"));
    CHECK(typesSent(peer, 2) == "apikey.created note");
}

TEST_CASE("only 2xx delivers a webhook, and a retry has the same id and holds back what follows", "[webhooks]") {
    const ScriptedPeer elsewhere(thenSuccess());
    const ScriptedPeer peer(
        thenSuccess({hookAnswer(500), hookAnswer(307, "Location: " + elsewhere.url() + "\r\n"), hookAnswer(204)}));
    Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer);
    submitEvent(api, "first");
    submitEvent(api, "second");
    awaitField(api, "failures", 1);
    api.clock.advance(1s);
    awaitField(api, "failures", 2);
    CHECK(api.get(billing)["last_error"].text() == Having{"307, and redirects are not followed"});
    CHECK(api.get(billing)["behind"] == Json(2));
    api.clock.advance(2s);
    CHECK(typesSent(peer, 4) == "first first first second");
    const auto sent = peer.requests();
    CHECK(hookHeader(sent[0], "webhook-id") == hookHeader(sent[2], "webhook-id"));
    CHECK(hookHeader(sent[2], "webhook-id") != hookHeader(sent[3], "webhook-id"));
    CHECK(hookHeader(sent[0], "webhook-timestamp") != hookHeader(sent[2], "webhook-timestamp"));
    CHECK(elsewhere.connections() == 0);
    awaitField(api, "state", "active");
}

TEST_CASE("a webhook waits as long as Retry-After says", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess({hookAnswer(429, "Retry-After: 600\r\n")}));
    Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer);
    submitEvent(api, "first");
    awaitField(api, "next_attempt_at", api.clock.now() + 10min);
    CHECK(peer.requests().size() == 1);
    api.clock.advance(10min);
    CHECK(typesSent(peer, 2) == "first first");
}

TEST_CASE("a 410 pauses a webhook with an event, and resuming loses nothing", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess({hookAnswer(410)}));
    const Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer);
    submitEvent(api, "first");
    awaitField(api, "pause_reason", "gone");
    CHECK(api.lastEvent()["action"] == "webhook.paused");
    CHECK(api.lastEvent()["actor_type"] == "system");
    submitEvent(api, "second");
    CHECK(api.post(billing + "/resume")["state"] == "active");
    CHECK(typesSent(peer, 3) == "first first second");
}

TEST_CASE("five days of failure pause a webhook, and less does not", "[webhooks]") {
    const ScriptedPeer peer({hookAnswer(500), hookAnswer(500), hookAnswer(500)});
    Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer);
    submitEvent(api, "first");
    awaitField(api, "failures", 1);
    api.clock.advance(5 * 24h - 1min);
    awaitField(api, "failures", 2);
    CHECK(api.get(billing)["state"] == "failing");
    api.clock.advance(1min);
    awaitField(api, "pause_reason", "failing");
    CHECK(api.column("/v1/audit?action=webhook.paused", "target_name") == "billing");
}

TEST_CASE("a paused webhook keeps its events, and repeats none when it is resumed", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess());
    const Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer);
    submitEvent(api, "before");
    typesSent(peer, 1);
    CHECK(api.post(billing + "/pause")["pause_reason"] == "requested");
    const EventId paused = api.headId();
    CHECK(api.post(billing + "/pause").status == 200);
    CHECK(api.headId() == paused);
    submitEvent(api, "during");
    awaitField(api, "attended", false);
    CHECK(api.get(billing)["behind"] == Json(1));
    CHECK(typesSent(peer, 1) == "before");
    api.post(billing + "/resume");
    CHECK(typesSent(peer, 2) == "before during");
}

TEST_CASE("a webhook replay sends again in order, and never goes forward past an event", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess());
    const Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer);
    const std::string first = submitEvent(api, "a");
    submitEvent(api, "b");
    submitEvent(api, "c");
    typesSent(peer, 3);
    CHECK(api.post(billing + "/replay", R"({"after":)" + first + "}").status == 200);
    CHECK(api.lastEvent()["action"] == "webhook.replayed");
    CHECK(typesSent(peer, 5) == "a b c b c");
    api.post(billing + "/pause");
    CHECK(api.post(billing + "/replay", R"({"after":)" + submitEvent(api, "d") + "}").status == 409);
    CHECK(api.post(billing + "/replay", R"({"after":99999})").outcome() == Having{"after must be from 0"});
    CHECK(api.post(billing + "/replay").outcome() == Having{"after is required"});
}

TEST_CASE("skipping passes one webhook event, and records which", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess({hookAnswer(422)}));
    const Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer);
    CHECK(api.post(billing + "/skip").outcome() == Having{"no event waiting"});
    const std::string poison = submitEvent(api, "poison");
    submitEvent(api, "next");
    awaitField(api, "state", "failing");
    CHECK(api.post(billing + "/skip")["event"]["action"] == "poison");
    CHECK(api.lastEvent()["metadata"]["event_id"].text() == poison);
    CHECK(typesSent(peer, 2) == "poison next");
}

TEST_CASE("a webhook's new filter holds for the very next event", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess());
    const Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer, R"("origin":"client","actions":["old"])");
    submitEvent(api, "old");
    typesSent(peer, 1);
    api.call("PATCH", billing, R"({"actions":["new"]})");
    submitEvent(api, "old");
    submitEvent(api, "new");
    CHECK(typesSent(peer, 2) == "old new");
}

TEST_CASE("a failing webhook is tried at its new URL at once", "[webhooks]") {
    const ScriptedPeer broken({hookAnswer(500)});
    const ScriptedPeer mended(thenSuccess());
    const Harness api(EACH_STORE, withWebhooks());
    subscribe(api, broken);
    submitEvent(api, "first");
    awaitField(api, "state", "failing");
    api.call("PATCH", billing, R"({"url":")" + mended.url() + "\"}");
    CHECK(typesSent(mended, 1) == "first");
}

TEST_CASE("null clears a webhook's tenant and header, and empty text does not widen it", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess());
    const Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer, R"("header":"X-Token: t","tenant_id":")" + api.acme.str() + "\"");
    const EventId created = api.headId();
    CHECK(api.call("PATCH", billing, R"({"header":"X-Token: t"})")["header_name"] == "X-Token");
    CHECK(api.call("PATCH", billing, R"({"tenant_id":""})").status == 400);
    CHECK(api.headId() == created);
    const Reply cleared = api.call("PATCH", billing, R"({"tenant_id":null,"header":null})");
    CHECK(cleared.json.find("tenant_id") == nullptr);
    CHECK(cleared.json.find("header_name") == nullptr);
}

TEST_CASE("a webhook's old secret stops signing when the grace ends", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess());
    Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer);
    CHECK(api.post(billing + "/rotate-secret", R"({"grace":"1h"})").status == 200);
    submitEvent(api, "during");
    typesSent(peer, 1);
    api.clock.advance(1h);
    submitEvent(api, "after");
    typesSent(peer, 2);
    CHECK(split(hookHeader(peer.requests()[0], "webhook-signature"), " ").size() == 2);
    CHECK(split(hookHeader(peer.requests()[1], "webhook-signature"), " ").size() == 1);
}

TEST_CASE("a webhook test reports the answer, and moves nothing", "[webhooks]") {
    const ScriptedPeer peer({hookAnswer(401)});
    const Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer);
    const Reply tested = api.post(billing + "/test");
    CHECK(tested["delivered"] == Json(false));
    CHECK(tested["status"] == Json(401));
    CHECK(typesSent(peer, 1) == "webhook.test");
    CHECK(api.lastEvent()["action"] == "webhook.tested");
    CHECK(api.get(billing)["state"] == "active");
}

TEST_CASE("a deleted webhook's name starts afresh", "[webhooks]") {
    const ScriptedPeer old({hookAnswer(500)});
    const ScriptedPeer fresh(thenSuccess());
    const Harness api(EACH_STORE, withWebhooks());
    subscribe(api, old);
    submitEvent(api, "owed");
    awaitField(api, "state", "failing");
    CHECK(api.remove(billing).status == 204);
    CHECK(api.lastEvent()["action"] == "webhook.deleted");
    subscribe(api, fresh);
    submitEvent(api, "later");
    CHECK(typesSent(fresh, 1) == "later");
}

TEST_CASE("a bad webhook is refused by its field, and leaves nothing", "[webhooks]") {
    const ScriptedPeer peer({});
    const Harness api(EACH_STORE, withWebhooks());
    const EventId before = api.headId();
    const auto outcomeWith = [&](const std::string& field) {
        return api.post("/v1/webhooks", hookBody(peer, field)).outcome();
    };
    CHECK(outcomeWith(R"("actions":["*.created"])") == Having{"actions may have a * only at the end"});
    CHECK(outcomeWith(R"("actions":[""])") == Having{"actions must not have an empty item"});
    CHECK(outcomeWith(R"("actions":["a,b"])") == Having{"actions must each"});
    CHECK(outcomeWith(R"("after":-1)") == Having{"after must be"});
    CHECK(outcomeWith(R"("header":"token")") == Having{"header must"});
    CHECK(outcomeWith(R"("format":"xml")") == Having{"format must be one of"});
    CHECK(api.post("/v1/webhooks", R"({"name":"a","url":")" + peer.url("/#part") + "\"}").outcome() ==
          Having{"url is refused"});
    CHECK(api.headId() == before);
    CHECK(api.column("/v1/webhooks", "name").empty());
}

TEST_CASE("of many webhooks created under one name, one wins", "[webhooks][concurrent]") {
    const ScriptedPeer peer({});
    const Harness api(EACH_STORE, withWebhooks());
    const std::string body = hookBody(peer, R"("origin":"client")");
    const auto replies = api.together(6, [&](std::size_t /*index*/) { return api.post("/v1/webhooks", body); });
    CHECK(countWithStatus(replies, 201) == 1);
    CHECK(countWithStatus(replies, 409) == 5);
}

TEST_CASE("a repeated webhook request does not show the secret again", "[webhooks]") {
    const ScriptedPeer peer({});
    const Harness api(EACH_STORE, withWebhooks());
    const std::string body = hookBody(peer, R"("origin":"client")");
    CHECK(api.call("POST", "/v1/webhooks", body, {"Idempotency-Key: once"}).status == 201);
    CHECK(api.call("POST", "/v1/webhooks", body, {"Idempotency-Key: once"}).outcome() == Having{"cannot be shown"});
}

TEST_CASE("only an admin sees the path of a webhook's URL", "[webhooks]") {
    const ScriptedPeer peer({});
    const Harness api(EACH_STORE, withWebhooks(true));
    const Headers admin{"Authorization: Bearer " + api.issueToken("admin", {Role::admin})};
    const Headers reader{"Authorization: Bearer " + api.issueToken("reader", {Role::read})};
    api.call("POST", "/v1/webhooks", hookBody(peer, R"("origin":"client")"), admin);
    CHECK(api.call("GET", billing, "", admin)["url"] == peer.url("/hooks"));
    CHECK(api.call("GET", billing, "", reader)["url"] == peer.url(""));
    CHECK(api.call("GET", "/v1/webhooks", "", reader).items().at(0)["url"] == peer.url(""));
}

TEST_CASE("a clock that is ahead for a moment does not put a webhook's next attempt off", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess({hookAnswer(429, "Retry-After: 600\r\n")}));
    Harness api(EACH_STORE, withWebhooks());
    const Instant right = api.clock.now();
    subscribe(api, peer);
    api.clock.advance(3h);
    submitEvent(api, "first");
    awaitField(api, "failures", 1);
    api.clock.set(right);
    awaitField(api, "failing_since", right);
    CHECK(at(api.get(billing)["next_attempt_at"].text()) <= right + 10min);
    api.clock.advance(10min);
    CHECK(typesSent(peer, 2) == "first first");
}

TEST_CASE("a clock that is ahead of the store's leaves no late attempt behind for the next server", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess({hookAnswer(429, "Retry-After: 600\r\n")}));
    Harness api(EACH_STORE, withWebhooks());
    api.clock.set(Clock().now() + 3h);
    subscribe(api, peer);
    submitEvent(api, "first");
    awaitField(api, "failures", 1);
    CHECK(at(api.get(billing)["next_attempt_at"].text()) < Clock().now() + 11min);
}

TEST_CASE("a clock that is days ahead of the store's pauses no webhook", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess({hookAnswer(500, "Retry-After: 600\r\n"), hookAnswer(500)}));
    Harness api(EACH_STORE, withWebhooks());
    api.clock.set(Clock().now());
    subscribe(api, peer);
    submitEvent(api, "first");
    awaitField(api, "failures", 1);
    api.clock.advance(6 * 24h);
    CHECK(typesSent(peer, 3) == "first first first");
    CHECK(api.column("/v1/audit?action=webhook.paused", "target_name").empty());
}

TEST_CASE("with the order of tenants, one tenant's failure holds back only its own events", "[webhooks]") {
    const std::string closing = "Connection: close\r\n";
    std::vector<std::string> answers(9, hookAnswer(200, closing));
    answers.front() = hookAnswer(500, closing);
    const ScriptedPeer peer(answers);
    const Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer, R"("origin":"client","order":"tenant")");
    const std::string stuck = api.post("/v1/audit", forTenant(api.acme.str(), R"("action":"stuck")"))["id"].text();
    api.post("/v1/audit", forTenant(api.acme.str(), R"("action":"behind")"));
    awaitField(api, "failures", 1);
    submitEvent(api, "other");
    CHECK(typesSent(peer, 2) == "stuck other");
    CHECK(api.get(billing)["failing_event_id"].text() == stuck);
    CHECK(api.post(billing + "/skip")["event"]["id"].text() == stuck);
    CHECK(typesSent(peer, 3) == "stuck other behind");
    awaitField(api, "behind", 0);
}

TEST_CASE("skipping through an id passes a whole backlog, and records how much", "[webhooks]") {
    const ScriptedPeer peer(thenSuccess());
    const Harness api(EACH_STORE, withWebhooks());
    subscribe(api, peer, R"("origin":"client","order":")" + std::string(GENERATE("log", "tenant")) + '"');
    api.post(billing + "/pause");
    const std::string first = submitEvent(api, "first");
    const std::string second = submitEvent(api, "second");
    submitEvent(api, "third");
    const auto skipThrough = [&](const std::string& id) {
        return api.post(billing + "/skip", R"({"through":)" + id + "}");
    };
    CHECK(skipThrough("999")["message"].text() == Having{"through must be from 1 to"});
    CHECK(skipThrough(second + R"(,"event_id":)" + first).status == 400);
    const Reply skipped = skipThrough(second);
    CHECK(skipped["skipped"] == Json(2));
    CHECK(skipped["event"]["id"].text() == first);
    CHECK(api.lastEvent()["metadata"]["events"] == Json(2));
    CHECK(skipThrough(second).status == 409);
    api.post(billing + "/resume");
    CHECK(typesSent(peer, 1) == "third");
}

} // namespace tenantctl::test
