#include "core/journal/sweep.hpp"
#include "tests/support/meters.hpp"

namespace tenantctl::test {
namespace {

std::string batchOfEntries(const std::vector<std::string>& entries) {
    return R"({"items":[)" + join(entries, ",") + "]}";
}

Reply adjustTokens(const Metered& api, std::int64_t units, const std::string& id = "refund") {
    return api.post("/v1/usage/adjust", Metered::entryOf(id, units, R"("reason":"our outage")"));
}

} // namespace

TEST_CASE("an entry is in the list, the limit and usage once it is answered", "[api][entries]") {
    const Metered api(EACH_STORE);
    const EventId head = api.headId();
    const Reply reply = api.record("job-17", 350, R"("product":"chat","metadata":{"model":"large"})");
    CHECK(reply.status == 201);
    CHECK(reply.body == R"({"id":"job-17","tenant_id":")" + api.acme.str() +
                            R"(","kind":"report","product":"chat","use":{"tokens":350},"metadata":{"model":"large"},)"
                            R"("recorded_at":"2026-01-10T12:00:00Z"})");
    CHECK(api.get("/v1/usage/entries?tenant_id=" + api.acme.str()).items() == std::vector{reply.json});
    CHECK(api.balance() == "350 0 0");
    CHECK(api.billed() == "350");
    CHECK(api.headId() == head);
}

TEST_CASE("an entry past the limit is recorded, and later calls that use the meter are refused", "[api][entries]") {
    const Metered api(EACH_STORE);
    CHECK(api.record("large", 3000).status == 201);
    CHECK(api.balance() == "3000 0 0");
    CHECK(api.column("/v1/limits?tenant_id=" + api.acme.str(), "over") == "2000");
    CHECK(reasonOf(api.charge(1)) == "limit_exceeded");
    CHECK(api.verdict(api.key.plaintext) == "valid");
    CHECK(eventually([&] { return api.lastEvent()["action"].text() == "limit.reached"; }));
}

TEST_CASE("an entry past the limit ends a block that a server holds", "[api][entries]") {
    const Metered api(EACH_STORE);
    const std::string image = R"("use":{"images":1})";
    limit(api, onTenant(api.acme.str()), "images", "100000/month");
    REQUIRE(admitted(api, api.key, 200, image) == 200);
    CHECK(api.post("/v1/usage", R"({"tenant":"acme","id":"a","use":{"images":100000}})").status == 201);
    CHECK(reasonOf(api.verify(api.key.plaintext, image)) == "limit_exceeded");
}

TEST_CASE("an entry is recorded for a revoked key of a frozen tenant", "[api][entries]") {
    const Metered api(EACH_STORE);
    limit(api, onKey(api.key), "tokens", "10/1d");
    api.remove("/v1/api-keys/" + api.key.id);
    api.post("/v1/tenants/" + api.acme.str() + "/cancel");
    CHECK(api.post("/v1/usage", "{" + onKey(api.key) + R"(,"id":"late","use":{"tokens":40}})").status == 201);
    CHECK(api.entries("key_id") == api.key.id);
    CHECK(api.balance() == "40 0 0");
    CHECK(api.column("/v1/limits?key_id=" + api.key.id, "spent") == "40 40");
    CHECK(api.column("/v1/usage?key_id=" + api.key.id, "used") == "40");
}

TEST_CASE("an entry counts against the limits of its product alone", "[api][entries]") {
    const Metered api(EACH_STORE);
    limit(api, onTenant(api.acme.str()) + R"(,"product":"chat")", "images", "10/1d");
    api.post("/v1/usage", R"({"tenant":"acme","id":"a","product":"chat","use":{"images":3}})");
    api.post("/v1/usage", R"({"tenant":"acme","id":"b","product":"mail","use":{"images":4}})");
    CHECK(api.balance("images") == "3 0 0");
}

TEST_CASE("a repeat of an entry gets the first answer", "[api][entries]") {
    Metered api(EACH_STORE);
    const Reply first = api.record("job", 350, R"("metadata":{"a":1,"b":2})");
    api.clock.advance(1h);
    const Reply again = api.record("job", 350, R"("metadata":{"b":2, "a":1})");
    CHECK(again.status == 200);
    CHECK(again.body == first.body);
    CHECK(api.balance() == "350 0 0");
}

TEST_CASE("another body under an entry's id is a conflict", "[api][entries]") {
    const Metered api(EACH_STORE);
    api.record("job", 350);
    CHECK(api.record("job", 351).outcome() == Having{R"(409 conflict: the tenant has an entry "job" already)"});
    for (const std::string& more :
         {onKey(api.key), std::string(R"("product":"p")"), std::string(R"("metadata":{"a":1})")}) {
        CHECK(api.record("job", 350, more).status == 409);
    }
    CHECK(api.balance() == "350 0 0");
}

TEST_CASE("each tenant has ids of its own", "[api][entries]") {
    const Metered api(EACH_STORE);
    api.createTenant("globex");
    api.record("job", 350);
    CHECK(api.post("/v1/usage", R"({"tenant":"globex","id":"job","use":{"tokens":1}})").status == 201);
    CHECK(api.entries() == "job");
}

TEST_CASE("of one entry sent many times at once, one counts", "[api][entries][concurrent]") {
    const Metered api(EACH_STORE);
    const auto replies = api.together(30, [&](std::size_t place) {
        return place % 3 == 0 ? api.post("/v1/usage/batch", batchOfEntries({Metered::entryOf("job", 350)}))
                              : api.record("job", 350);
    });
    CHECK(countWithStatus(replies, 201) == 1);
    CHECK(countWithStatus(replies, 200) == 29);
    CHECK(api.balance() == "350 0 0");
}

TEST_CASE("a bad entry is refused with the field's name", "[api][entries]") {
    const Metered api(EACH_STORE);
    api.createTenant("globex");
    const std::string use = R"("use":{"tokens":1})";
    for (const auto& [fields, outcome] : std::vector<std::pair<std::string, std::string>>{
             {R"("tenant":"acme",)" + use, "400 invalid_input: id "},
             {R"("tenant":"acme","id":"",)" + use, "400 invalid_input: id "},
             {R"("tenant":"acme","id":"a\u0000",)" + use, R"(in "id": text must be)"},
             {R"("tenant":"acme","id":")" + repeated("x", 256) + R"(",)" + use, "400 invalid_input: id "},
             {R"("id":"a",)" + use, "400 invalid_input: tenant or key_id is required"},
             {R"("tenant":"acme","id":"a")", "400 invalid_input: use "},
             {R"("tenant":"acme","id":"a","use":{})", "400 invalid_input: use must name a meter"},
             {R"("tenant":"acme","id":"a","use":{"tokens":-1})", "400 invalid_input: use"},
             {R"("tenant":"acme","id":"a","use":{"tokens":1.5})", "400 invalid_input: use"},
             {R"("tenant":"acme","id":"a","metadata":{"a":")" + repeated("x", 2048) + R"("},)" + use,
              "400 invalid_input: metadata must be at most 2048 bytes"},
             {R"("tenant":"nobody","id":"a",)" + use, "404 not_found: no tenant"},
             {R"("key_id":")" + unusedId + R"(","id":"a",)" + use, "404 not_found: no key"},
             {R"("tenant":"globex","id":"a",)" + onKey(api.key) + "," + use, "tenant is not the key's"}}) {
        CHECK(api.post("/v1/usage", "{" + fields + "}").outcome() == Having{outcome});
    }
    CHECK(api.entries().empty());
}

TEST_CASE("an id and metadata stay as they were given, whatever they have in them", "[api][entries]") {
    const Metered api(EACH_STORE);
    for (const char* id : {R"(it's \"a\", {b}\\ (ü))", "NULL", " ", "a,b"}) {
        const Reply first = api.record(id + std::string("x"), 1, R"("metadata":{"q":"\"(,)\\ {NULL}"})");
        CHECK(first.status == 201);
        CHECK(api.record(id + std::string("x"), 1, R"("metadata":{"q":"\"(,)\\ {NULL}"})").body == first.body);
    }
    CHECK(api.record("NULL", 1).status == 201);
    CHECK(api.record("NULL", 1).status == 200);
}

TEST_CASE("a batch of 1,000 is recorded, and one more is refused", "[api][entries]") {
    const Metered api(EACH_STORE);
    std::vector<std::string> entries;
    entries.reserve(1001);
    for (int number = 0; number < 1000; ++number) {
        entries.push_back(Metered::entryOf(std::to_string(number), 2));
    }
    const Reply reply = api.post("/v1/usage/batch", batchOfEntries(entries));
    CHECK(reply.status == 201);
    CHECK(reply.items().at(999)["id"].text() == "999");
    CHECK(api.post("/v1/usage/batch", batchOfEntries(entries)).status == 200);
    entries.push_back(Metered::entryOf("more", 2));
    CHECK(api.post("/v1/usage/batch", batchOfEntries(entries)).outcome() == Having{"400 invalid_input: items"});
    CHECK(api.balance() == "2000 0 0");
}

TEST_CASE("a batch with one bad item records none, and names it", "[api][entries]") {
    const Metered api(EACH_STORE);
    api.record("old", 1);
    for (const auto& [item, outcome] : std::vector<std::pair<std::string, std::string>>{
             {Metered::entryOf("old", 2), "409 conflict: items[1]: "},
             {Metered::entryOf("new", 6), "409 conflict: items[1]: "},
             {Metered::entryOf("other", -1), "400 invalid_input: items[1]: "},
             {R"({"tenant":"nobody","id":"a","use":{"tokens":1}})", "404 not_found: items[1]: "}}) {
        CHECK(api.post("/v1/usage/batch", batchOfEntries({Metered::entryOf("new", 5), item})).outcome() ==
              Having{outcome});
    }
    CHECK(api.entries() == "old");
    CHECK(api.balance() == "1 0 0");
    CHECK(api.billed() == "1");
}

TEST_CASE("an entry that is twice in a batch counts once", "[api][entries]") {
    const Metered api(EACH_STORE);
    const std::string entry = Metered::entryOf("job", 5);
    CHECK(api.post("/v1/usage/batch", batchOfEntries({entry, entry})).items().size() == 2);
    CHECK(api.balance() == "5 0 0");
}

TEST_CASE("entries are listed newest first, by any filter", "[api][entries]") {
    Metered api(EACH_STORE);
    api.record("a", 1, R"("product":"chat")");
    api.clock.advance(1h);
    api.record("b", 1, onKey(api.key));
    api.clock.advance(1h);
    api.post("/v1/usage", R"({"tenant":"acme","id":"c","use":{"images":1}})");
    CHECK(api.entries() == "c b a");
    CHECK(api.entries("id", "&since=2026-01-10T13:00:00Z") == "c b");
    CHECK(api.entries("id", "&until=2026-01-10T13:00:00Z") == "a");
    CHECK(api.entries("id", "&meter=tokens") == "b a");
    CHECK(api.entries("id", "&product=chat") == "a");
    CHECK(api.entries("id", "&key_id=" + api.key.id) == "b");
    CHECK(api.entries("id", "&id=c") == "c");
}

TEST_CASE("pages of entries of one instant leave none out", "[api][entries]") {
    const Metered api(EACH_STORE);
    for (const char* id : {"a", "b b", "c"}) {
        api.record(id, 1);
    }
    const Reply first = api.get("/v1/usage/entries?limit=2&tenant_id=" + api.acme.str());
    CHECK(first.items().at(1)["id"].text() == "b b");
    CHECK(api.entries("id", "&cursor=" + first["next_cursor"].text()) == "a");
}

TEST_CASE("an id is free again once its entry is too old to keep, and its usage stays", "[api][entries]") {
    Metered api(EACH_STORE);
    api.record("old", 5);
    api.clock.advance(48h);
    api.record("young", 5);
    removeOldEntries(api.registry, 24h);
    CHECK(api.entries() == "young");
    CHECK(api.billed() == "10");
    CHECK(api.record("old", 6).status == 201);
}

TEST_CASE("adding entries to the sums changes no report", "[api][entries]") {
    const Metered api(EACH_STORE);
    api.record("a", 5, onKey(api.key));
    api.record("b", 7, R"("product":"chat")");
    const auto reports = [&] {
        return api.get("/v1/usage?group_by=tenant,product,meter,time").body + api.get("/v1/usage?group_by=key").body;
    };
    const std::string before = reports();
    CHECK(before == Having{R"("used":7)"});
    addEntriesToUsage(api.registry);
    CHECK(reports() == before);
}

TEST_CASE("an adjustment corrects the limit and usage, with an event", "[api][entries]") {
    const Metered api(EACH_STORE);
    api.record("job", 1200);
    REQUIRE(reasonOf(api.charge(1)) == "limit_exceeded");
    CHECK(adjustTokens(api, -500)["kind"].text() == "adjustment");
    const Json event = api.get("/v1/audit?action=usage.adjusted").items().at(0);
    CHECK(event["tenant_id"].text() == api.acme.str());
    CHECK(event["metadata"] == Json::parse(R"({"entry_id":"refund","use":{"tokens":-500},"reason":"our outage"})"));
    CHECK(api.balance() == "700 0 0");
    CHECK(api.billed() == "700");
    CHECK(reasonOf(api.charge(300)) == "valid");
}

TEST_CASE("an adjustment lifts a refusal that a server remembers", "[api][entries]") {
    const Metered api(EACH_STORE);
    const std::string image = R"("use":{"images":1})";
    limit(api, onTenant(api.acme.str()), "images", "2/month");
    REQUIRE(admitted(api, api.key, 4, image) == 2);
    api.post("/v1/usage/adjust", R"({"tenant":"acme","use":{"images":-1},"reason":"r"})");
    CHECK(admitted(api, api.key, 4, image) == 1);
}

TEST_CASE("a repeated adjustment counts once, and has one event", "[api][entries]") {
    const Metered api(EACH_STORE);
    api.record("job", 900);
    adjustTokens(api, -100);
    const EventId head = api.headId();
    CHECK(adjustTokens(api, -100).status == 200);
    CHECK(api.headId() == head);
    CHECK(api.balance() == "800 0 0");
}

TEST_CASE("an adjustment takes no counter below zero, and says so", "[api][entries]") {
    const Metered api(EACH_STORE);
    api.record("job", 100);
    api.hold(50);
    CHECK(adjustTokens(api, -500)["warning"].text() == Having{"only 100 of tokens/month"});
    CHECK(api.balance() == "0 50 0");
}

TEST_CASE("an adjustment needs a reason and an amount", "[api][entries]") {
    const Metered api(EACH_STORE);
    CHECK(api.post("/v1/usage/adjust", Metered::entryOf("a", -1)).outcome() == Having{"400 invalid_input: reason"});
    CHECK(adjustTokens(api, 0).outcome() == Having{"400 invalid_input: use must not give a meter 0"});
}

TEST_CASE("a tenant's export has its entries, holds and slots", "[api][entries]") {
    const Metered api(EACH_STORE);
    api.record("job", 1, R"("metadata":{"user":"ada"})");
    const std::string hold = api.hold(2);
    api.call("PUT", "/v1/slots/" + api.acme.str() + "/seats/ada");
    const Reply exported = api.get("/v1/tenants/" + api.acme.str() + "/export");
    CHECK(exported["usage_entries"].items().at(0)["metadata"]["user"].text() == "ada");
    CHECK(exported["holds"].items().at(0)["id"].text() == hold);
    CHECK(exported["slots"].items().at(0)["item"].text() == "ada");
}

} // namespace tenantctl::test
