#include "tests/support/meters.hpp"

namespace tenantctl::test {

TEST_CASE("a hold reserves its use, and is neither spent nor billed", "[api][holds]") {
    const Metered api(EACH_STORE);
    const Reply reply = api.charge(600, R"("hold_for":"5m")");
    CHECK(reply["hold_expires_at"].text() == "2026-01-10T12:05:00Z");
    CHECK(reply["limits"].items().at(0)["remaining"] == Json(400));
    CHECK(api.column("/v1/holds?tenant_id=" + api.acme.str(), "id") == reply["hold_id"].text());
    CHECK(api.balance() == "0 600 0");
    CHECK(api.billed().empty());
    CHECK(reasonOf(api.charge(401)) == "limit_exceeded");
}

TEST_CASE("a hold counts against every limit, and its request is spent at once", "[api][holds]") {
    const Metered api(EACH_STORE);
    limit(api, onKey(api.key), "tokens", "100/1h");
    limit(api, onTenant(api.acme.str()), "requests", "10/1d");
    const std::string hold = api.hold(80);
    CHECK(reasonOf(api.charge(21, R"("hold_for":"5m")")) == "limit_exceeded");
    api.remove("/v1/holds/" + hold);
    CHECK(api.balance("requests") == "1 0 0");
    CHECK(reasonOf(api.charge(100)) == "valid");
}

TEST_CASE("a check makes a hold too", "[api][holds]") {
    const Metered api(EACH_STORE);
    const Reply reply = api.post("/v1/check", R"({"tenant":"acme","use":{"tokens":9},"hold_for":"1m"})");
    CHECK(api.balance() == "0 9 0");
    CHECK(api.settle(reply["hold_id"].text(), 4).status == 201);
    CHECK(api.balance() == "4 0 0");
}

TEST_CASE("a hold is settled at the true amount, smaller or larger", "[api][holds]") {
    const Metered api(EACH_STORE);
    const std::int64_t units = GENERATE(0, 350, 5000);
    const std::string hold = api.hold(600);
    const Reply reply = api.settle(hold, units);
    CHECK(reply.status == 201);
    CHECK(std::tuple(reply["kind"].text(), reply["hold_id"].text(), reply["key_id"].text()) ==
          std::tuple("settlement", hold, api.key.id));
    CHECK(api.balance() == fmt::format("{} 0 0", units));
    CHECK(api.get("/v1/holds?tenant_id=" + api.acme.str()).items().empty());
}

TEST_CASE("a hold is settled once", "[api][holds][concurrent]") {
    const Metered api(EACH_STORE);
    const std::string hold = api.hold(600);
    const auto replies = api.together(12, [&](std::size_t /*place*/) { return api.settle(hold, 350); });
    CHECK(countWithStatus(replies, 201) == 1);
    CHECK(countWithStatus(replies, 200) == 11);
    CHECK(api.settle(hold, 351).outcome() == Having{"is settled already"});
    CHECK(api.record("another-id", 350, R"("hold_id":")" + hold + '"').status == 409);
    CHECK(api.balance() == "350 0 0");
    CHECK(api.billed() == "350");
}

TEST_CASE("a hold is settled after it expired or was released, and after its key was revoked", "[api][holds]") {
    Metered api(EACH_STORE);
    const std::string expired = api.hold(300);
    const std::string released = api.hold(300);
    api.remove("/v1/holds/" + released);
    api.clock.advance(6min);
    api.hold(900);
    api.remove("/v1/api-keys/" + api.key.id);
    CHECK(api.settle(expired, 10).status == 201);
    CHECK(api.settle(released, 20).status == 201);
    CHECK(api.balance() == "30 900 0");
}

TEST_CASE("a batch settles holds too", "[api][holds]") {
    const Metered api(EACH_STORE);
    const std::string item = fmt::format(R"({{"hold_id":"{}",{}}})", api.hold(300), Metered::tokens(7));
    CHECK(api.post("/v1/usage/batch", R"({"items":[)" + item + "," + item + "]}").status == 201);
    CHECK(api.balance() == "7 0 0");
}

TEST_CASE("a settlement counts in the window in which it arrives", "[api][holds]") {
    Metered api(EACH_STORE);
    api.clock.set(at("2026-01-31T23:58:00Z"));
    const std::string hold = api.hold(600);
    api.clock.advance(3min);
    api.settle(hold, 350);
    CHECK(api.balance() == "350 0 0");
    api.clock.advance(-3min);
    CHECK(api.balance() == "0 0 0");
}

TEST_CASE("a settlement may not name another payer than its hold's", "[api][holds]") {
    const Metered api(EACH_STORE);
    api.createTenant("globex");
    const std::string settlement = fmt::format(R"({{"hold_id":"{}",{},)", api.hold(5), Metered::tokens(1));
    CHECK(api.post("/v1/usage", settlement + R"("tenant":"globex"})").outcome() == Having{"tenant is not the hold's"});
    CHECK(api.post("/v1/usage", settlement + onKey(api.issueKey(api.acme.str())) + "}").outcome() ==
          Having{"key_id is not the hold's"});
    CHECK(api.post("/v1/usage", settlement + R"("product":"mail"})").outcome() == Having{"product is not the hold's"});
    CHECK(api.balance() == "0 5 0");
}

TEST_CASE("a hold that does not exist is not found", "[api][holds]") {
    const Metered api(EACH_STORE);
    CHECK(api.settle(unusedId, 1).outcome() == Having{"404 not_found: no hold"});
    CHECK(api.remove("/v1/holds/" + unusedId).outcome() == Having{"404 not_found: no hold"});
}

TEST_CASE("a release gives the units back once, and leaves a settled hold as it is", "[api][holds]") {
    const Metered api(EACH_STORE);
    const std::string released = api.hold(300);
    const std::string settled = api.hold(200);
    api.hold(100);
    api.settle(settled, 50);
    for (const std::string& hold : {released, released, settled}) {
        CHECK(api.remove("/v1/holds/" + hold).status == 204);
    }
    CHECK(api.balance() == "50 100 0");
}

TEST_CASE("a hold's units are there for the first call after its expiry", "[api][holds]") {
    Metered api(EACH_STORE);
    api.hold(1000);
    api.clock.advance(5min - 1us);
    CHECK(reasonOf(api.charge(1)) == "limit_exceeded");
    api.clock.advance(1us);
    CHECK(api.balance() == "0 0 0");
    CHECK(reasonOf(api.charge(1000)) == "valid");
}

TEST_CASE("a hold ends with no caller's help", "[api][holds]") {
    Metered api(EACH_STORE);
    const ReservationId id = ReservationId::parse(api.hold(1000)).value();
    api.clock.advance(5min);
    CHECK(eventually([&] {
        return api.registry.read([&](const View& view) {
            return view.rows.journal().findReservations({id}).at(0).state == ReservationState::expired;
        });
    }));
}

TEST_CASE("a hold counts against what servers spend from memory, until it is released", "[api][holds]") {
    const Metered api(EACH_STORE);
    const std::string image = R"("use":{"images":1})";
    limit(api, onTenant(api.acme.str()), "images", "10/month");
    const Reply held = api.verify(api.key.plaintext, R"("use":{"images":8},"hold_for":"5m")");
    CHECK(admitted(api, api.key, 5, image) == 2);
    api.remove("/v1/holds/" + held["hold_id"].text());
    CHECK(eventually([&] { return api.verdict(api.key.plaintext, R"("use":{"images":8})") == "valid"; }));
    CHECK(admitted(api, api.key, 5, image) == 0);
}

TEST_CASE("a repeat of a hold's id gets the same hold, and its settlement gets that id", "[api][holds]") {
    const Metered api(EACH_STORE);
    const std::string hold = api.hold(600, R"("id":"job")");
    CHECK(api.hold(600, R"("id":"job")") == hold);
    CHECK(api.balance() == "0 600 0");
    CHECK(api.settle(hold, 5)["id"].text() == "job");
    CHECK(api.hold(600, R"("id":"job")") == hold);
    CHECK(api.balance() == "5 0 0");
}

TEST_CASE("a repeat of a hold that has expired has to fit anew", "[api][holds]") {
    Metered api(EACH_STORE);
    api.hold(600, R"("id":"job")");
    api.clock.advance(6min);
    const std::string other = api.hold(500);
    CHECK(reasonOf(api.charge(600, R"("id":"job","hold_for":"5m")")) == "limit_exceeded");
    api.remove("/v1/holds/" + other);
    api.hold(600, R"("id":"job")");
    CHECK(api.balance() == "0 600 0");
}

TEST_CASE("one id cannot stand for a hold and a charge", "[api][holds]") {
    const Metered api(EACH_STORE);
    api.hold(5, R"("id":"held")");
    api.charge(7, R"("id":"charged")");
    CHECK(reasonOf(api.charge(5, R"("id":"held")")) == "malformed");
    CHECK(reasonOf(api.charge(6, R"("id":"held","hold_for":"5m")")) == "malformed");
    CHECK(reasonOf(api.charge(7, R"("id":"charged","hold_for":"5m")")) == "malformed");
    CHECK(api.balance() == "7 5 0");
}

TEST_CASE("a hold lasts a day at most", "[api][holds]") {
    const Metered api(EACH_STORE);
    CHECK(reasonOf(api.charge(1, R"("hold_for":"1d")")) == "valid");
    for (const char* length : {R"("86401s")", R"("0s")", R"("soon")", "300"}) {
        CHECK(reasonOf(api.charge(1, std::string(R"("hold_for":)") + length)) == "malformed");
    }
}

TEST_CASE("parallel holds never reserve more than the amount", "[api][holds][concurrent]") {
    const Metered api(EACH_STORE);
    const auto replies = api.together(40, [&](std::size_t /*place*/) { return api.charge(133, R"("hold_for":"1m")"); });
    CHECK(std::ranges::count(replies, "valid", reasonOf) == 7);
    CHECK(api.balance() == "0 931 0");
}

TEST_CASE("an entry under the id of a hold's call settles that hold", "[api][holds]") {
    const Metered api(EACH_STORE);
    const std::string hold = api.hold(100, R"("id":"job")");
    CHECK(api.record("job", 50, onKey(api.key))["hold_id"].text() == hold);
    CHECK(api.record("job", 50, onKey(api.key)).status == 200);
    CHECK(api.settle(hold, 50).status == 200);
    CHECK(api.balance() == "50 0 0");
}

TEST_CASE("a call that only holds are in the way of is told to retry soon", "[api][holds]") {
    const Metered api(EACH_STORE);
    limit(api, onTenant(api.acme.str()), "images", "10/total");
    api.verify(api.key.plaintext, R"("use":{"tokens":900,"images":10},"hold_for":"5m")");
    CHECK(api.charge(200)["retry_after"] == Json(5));
    CHECK(api.verify(api.key.plaintext, R"("use":{"images":1})")["retry_after"] == Json(5));
    api.record("large", 900);
    CHECK(api.charge(200)["retry_after"] == Json(1857600));
}

} // namespace tenantctl::test
