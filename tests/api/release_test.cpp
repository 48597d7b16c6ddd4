// Giving back what no server has reported on. A debit as 1.1.0 makes it is uncertain at once.

#include "tests/support/limits.hpp"

namespace tenantctl::test {
namespace {

void strand(const Harness& api, const CounterName& name, std::int64_t units) {
    const Counter counter{name, name.window.periodAt(api.clock.now()).start};
    api.store->debit({{.counter = counter, .amount = largestAmount, .needed = units}});
}

Reply releaseBy(const Harness& api, const std::string& fields) {
    return api.post("/v1/limits/release", "{" + fields + "}");
}

std::string releasedIn(const Reply& reply) {
    std::vector<std::string> parts;
    for (const Json& item : reply.items()) {
        parts.push_back(item["meter"].text() + "=" + item["released"].text());
    }
    return join(parts, " ");
}

TEST_CASE("a limit says how much of what is used is spent, held and uncertain", "[api][limits]") {
    const Harness api(EACH_STORE);
    limit(api, onTenant(api.acme.str()), "requests", "10/month");
    strand(api, {.tenantId = api.acme, .meter = "requests", .window = Window::month()}, 4);
    CHECK(admitted(api, api.issueKey(api.acme.str()), 9) == 6);
    const auto shown = [&](const char* field) { return api.column("/v1/limits?tenant_id=" + api.acme.str(), field); };
    REQUIRE(eventually([&] { return shown("spent") == "6"; }));
    CHECK(shown("used") + " " + shown("held") + " " + shown("uncertain") == "10 0 4");
}

TEST_CASE("a release gives uncertain units back at once, with an event and a warning", "[api][limits]") {
    const Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str());
    const bool isOfKey = GENERATE(true, false);
    const std::string subject = isOfKey ? onKey(key) : onTenant(api.acme.str());
    limit(api, subject, "requests", "10/1h");
    strand(api, {api.acme, isOfKey ? *KeyId::parse(key.id) : KeyId{}, "", "requests", *Window::parse("1h")}, 10);
    CHECK(admitted(api, key, 30) == 0);

    const Reply reply = releaseBy(api, subject);
    CHECK(releasedIn(reply) == "requests=10");
    CHECK(reply["warning"].text() == Having{"too many"});
    CHECK(api.lastEvent()["action"] == "limit.released");
    CHECK(api.lastEvent()["metadata"]["released"] == 10);
    CHECK(admitted(api, key, 11) == 10);
}

TEST_CASE("a release with nothing uncertain changes and records nothing", "[api][limits]") {
    const Harness api(EACH_STORE);
    limit(api, onTenant(api.acme.str()), "requests", "10/1h");
    CHECK(admitted(api, api.issueKey(api.acme.str()), 3) == 3);
    const EventId before = api.headId();
    CHECK(releaseBy(api, onTenant(api.acme.str())).body == R"({"items":[]})");
    CHECK(api.headId() == before);
}

TEST_CASE("a release keeps to the subject, the measure and the period that it is for", "[api][limits]") {
    Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str());
    const std::string globex = api.createTenant("globex", R"("plan":"gold")");
    limit(api, onTenant(api.acme.str()), "old", "10/1d");
    strand(api, {.tenantId = api.acme, .meter = "old", .window = *Window::parse("1d")}, 9);
    api.clock.advance(24h);
    for (const char* meter : {"a", "b"}) {
        limit(api, onTenant(api.acme.str()), meter, "10/total");
        limit(api, onKey(key), meter, "10/total");
        limit(api, onPlan("gold"), meter, "10/total");
        strand(api, {.tenantId = api.acme, .meter = meter}, 1);
        strand(api, {.tenantId = api.acme, .keyId = *KeyId::parse(key.id), .meter = meter}, 2);
        strand(api, {.tenantId = *TenantId::parse(globex), .meter = meter}, 3);
    }
    CHECK(releasedIn(releaseBy(api, onKey(key) + R"(,"meter":"a")")) == "a=2");
    CHECK(releasedIn(releaseBy(api, onTenant(api.acme.str()) + R"(,"window":"month")")).empty());
    CHECK(releasedIn(releaseBy(api, onTenant(api.acme.str()))) == "a=1 b=1 b=2");
    CHECK(releasedIn(releaseBy(api, R"("all":true)")) == "a=3 b=3");
}

TEST_CASE("a release for all tenants goes on from its cursor", "[api][limits]") {
    const Harness api(EACH_STORE);
    limit(api, onPlan("gold"), "m", "10/total");
    for (int made = 0; made < 101; ++made) {
        const std::string id = api.createTenant("tenant-" + std::to_string(made), R"("plan":"gold")");
        strand(api, {.tenantId = *TenantId::parse(id), .meter = "m"}, 1);
    }
    const Reply first = releaseBy(api, R"("all":true)");
    const Reply second = releaseBy(api, R"("all":true,"cursor":)" + first["next_cursor"].dump());
    CHECK(std::pair(first.items().size(), second.items().size()) == std::pair(100UL, 1UL));
    CHECK(second.json.find("next_cursor") == nullptr);
}

TEST_CASE("a release that does not say clearly what it is for is refused", "[api][limits]") {
    const Harness api(StoreKind::memory);
    const std::string acme = onTenant(api.acme.str());
    for (const std::string& fields :
         std::vector<std::string>{"", R"("all":false)", acme + R"(,"all":true)", acme + R"(,"meter":"")",
                                  acme + R"(,"window":"1w")", onPlan("gold")}) {
        CAPTURE(fields);
        CHECK(releaseBy(api, fields).status == 400);
    }
    CHECK(releaseBy(api, onTenant(unusedId)).status == 404);
    CHECK(releaseBy(api, onKey({unusedId})).status == 404);
}

} // namespace
} // namespace tenantctl::test
