#include "tests/support/meters.hpp"

namespace tenantctl::test {
namespace {

/// The plan of `acme` has two seats.
class Seated : public Harness {
public:
    explicit Seated(StoreKind kind) : Harness(kind, {.logsEveryVerify = true}) { allow(2); }

    void allow(int amount) const { limit(*this, onPlan(plan), "seats", fmt::format("{}/at-once", amount)); }

    Reply take(const std::string& item, const std::string& lifetime = {}) const {
        return call("PUT", seats + "/" + item, lifetime.empty() ? "" : R"({"lifetime":")" + lifetime + R"("})");
    }

    const std::string plan = get("/v1/tenants/" + acme.str())["plan"].text();
    const std::string seats = "/v1/slots/" + acme.str() + "/seats";
};

} // namespace

TEST_CASE("a slot is taken while one is free, and once for each item", "[api][slots]") {
    const Seated api(EACH_STORE);
    const Reply first = api.take("ada");
    CHECK(std::tuple(first.status, first["used"].text(), first["remaining"].text()) == std::tuple(201, "1", "1"));
    CHECK(api.take("bob").status == 201);
    CHECK(api.take("cy").outcome() == Having{"429 limit_exceeded: no slot of seats is free"});
    CHECK(api.take("ada").status == 200);
    CHECK(api.column(api.seats, "item") == "ada bob");
    CHECK(api.column("/v1/limits?tenant_id=" + api.acme.str(), "used") == "2");
}

TEST_CASE("a slot that is freed can be taken again, and is freed only once", "[api][slots]") {
    const Seated api(EACH_STORE);
    api.take("ada");
    api.take("bob");
    CHECK(api.get(api.seats + "/ada")["item"].text() == "ada");
    CHECK(api.remove(api.seats + "/ada").status == 204);
    CHECK(api.remove(api.seats + "/ada").status == 204);
    CHECK(api.get(api.seats + "/ada").status == 404);
    CHECK(api.take("cy").status == 201);
    CHECK(api.take("dee").status == 429);
}

TEST_CASE("a slot with a lifetime ends by itself", "[api][slots]") {
    Seated api(EACH_STORE);
    CHECK(api.take("job-1", "10m")["expires_at"].text() == "2026-01-10T12:10:00Z");
    api.take("ada");
    api.clock.advance(10min);
    CHECK(api.column(api.seats, "item") == "ada");
    CHECK(api.get(api.seats)["used"] == Json(1));
    CHECK(api.take("job-2", "10m").status == 201);
    CHECK(api.take("job-1", "10m").status == 429);
}

TEST_CASE("a repeat renews a slot, by the lifetime that it gives or else the one that the slot has", "[api][slots]") {
    Seated api(EACH_STORE);
    api.take("job", "10m");
    api.clock.advance(9min);
    CHECK(api.take("job")["expires_at"].text() == "2026-01-10T12:19:00Z");
    CHECK(api.take("job", "1h")["expires_at"].text() == "2026-01-10T13:09:00Z");
    api.clock.advance(59min);
    CHECK(api.get(api.seats)["used"] == Json(1));
}

TEST_CASE("a lower limit evicts nobody, and shows who is over", "[api][slots]") {
    const Seated api(EACH_STORE);
    api.take("ada");
    api.take("bob");
    CHECK(api.get("/v1/slots/over").items().empty());
    api.allow(1);
    CHECK(api.take("bob").status == 200);
    CHECK(api.get(api.seats)["over"] == Json(1));
    CHECK(api.column("/v1/slots/over", "tenant_id") == api.acme.str());
    api.remove(api.seats + "/ada");
    CHECK(api.take("cy").status == 429);
    CHECK(api.get("/v1/slots/over").items().empty());
}

TEST_CASE("slots are counted without a limit, so that one set later knows them", "[api][slots]") {
    const Seated api(EACH_STORE);
    const std::string jobs = "/v1/slots/" + api.acme.str() + "/jobs/";
    CHECK(api.call("PUT", jobs + "a")["amount"] == Json());
    limit(api, onTenant(api.acme.str()), "jobs", "1/at-once");
    CHECK(api.call("PUT", jobs + "b").status == 429);
}

TEST_CASE("each tenant of a plan has slots of its own", "[api][slots]") {
    const Seated api(EACH_STORE);
    const std::string globex = api.createTenant("globex", onPlan(api.plan));
    api.take("ada");
    api.take("bob");
    CHECK(api.call("PUT", "/v1/slots/" + globex + "/seats/ada")["used"] == Json(1));
}

TEST_CASE("neither a verify nor an entry takes a slot", "[api][slots]") {
    const Seated api(EACH_STORE);
    CHECK(admitted(api, api.issueKey(api.acme.str()), 3, R"("use":{"seats":1})") == 3);
    api.post("/v1/usage", R"({"tenant":"acme","id":"a","use":{"seats":5}})");
    CHECK(api.get(api.seats)["used"] == Json(0));
}

TEST_CASE("a frozen tenant gets no slot, and can give one back", "[api][slots]") {
    const Seated api(EACH_STORE);
    api.take("ada");
    api.post("/v1/tenants/" + api.acme.str() + "/cancel");
    CHECK(api.take("bob").outcome() == Having{"400 tenant_frozen"});
    api.remove(api.seats + "/ada");
    CHECK(api.get(api.seats)["used"] == Json(0));
}

TEST_CASE("at-once is for a plan or a tenant, without a product", "[api][slots]") {
    const Seated api(EACH_STORE);
    for (const std::string& subject :
         {onKey(api.issueKey(api.acme.str())), onTenant(api.acme.str()) + R"(,"product":"chat")"}) {
        CHECK(putLimit(api, subject, "seats", "1/at-once").outcome() == Having{"window can be at-once only for"});
    }
}

TEST_CASE("a bad take is refused with the field's name", "[api][slots]") {
    const Seated api(EACH_STORE);
    CHECK(api.take("ada", "367d").outcome() == Having{"400 invalid_input: lifetime"});
    CHECK(api.take(repeated("x", 256)).outcome() == Having{"400 invalid_input: item"});
    CHECK(api.call("PUT", "/v1/slots/" + unusedId + "/seats/ada").outcome() == Having{"404 not_found: no tenant"});
}

TEST_CASE("an item may be any text, and stays out of the log", "[api][slots]") {
    Seated api(EACH_STORE);
    CHECK(api.take("ada%40example.com%2F%22x%22%20y")["item"].text() == R"(ada@example.com/"x" y)");
    api.take("bob");
    REQUIRE(api.take("cy%40example.com").status == 429);
    CHECK(api.stop().find("example.com") == std::string::npos);
}

TEST_CASE("pages of slots go by meter and item", "[api][slots]") {
    const Seated api(EACH_STORE);
    const std::string all = "/v1/slots/" + api.acme.str();
    for (const char* slot : {"/seats/b", "/jobs/z", "/seats/a"}) {
        api.call("PUT", all + slot);
    }
    CHECK(api.column(all + "?limit=2", "item") == "z a");
    CHECK(api.get(all + "?limit=2")["next_cursor"].text() == "seats a");
    CHECK(api.column(all + "?cursor=seats%20a", "item") == "b");
}

TEST_CASE("parallel takes never get more slots than the amount", "[api][slots][concurrent]") {
    const Seated api(EACH_STORE);
    const auto replies = api.together(40, [&](std::size_t place) { return api.take(std::to_string(place % 20)); });
    CHECK(countWithStatus(replies, 201) == 2);
    CHECK(countWithStatus(replies, 200) == 2);
    CHECK(countWithStatus(replies, 429) == 36);
}

} // namespace tenantctl::test
