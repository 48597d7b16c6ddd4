#include "core/audit/proof.hpp"
#include "core/audit/prune.hpp"
#include "tests/support/harness.hpp"

#include <set>

namespace tenantctl::test {
namespace {

std::string batchOf(std::size_t count, const std::string& last = R"({"action":"a"})") {
    return R"({"items":[)" + repeated(R"({"action":"a"},)", count - 1) + last + "]}";
}

} // namespace

TEST_CASE("an event comes back as it was sent, marked as a client's", "[api]") {
    const Harness api(EACH_STORE);
    const std::string metadata =
        R"({"a":19.99,"b":0.30000000000000004,"c":9007199254740993,"d":18446744073709551617,"e":[1E+2,-0,null,"\\u0000"],"":{}})";
    const std::string fields =
        R"("action":"apikey.revoked","project_id":")" + unusedId +
        R"(","actor_id":"u 1","actor_name":"N","actor_type":"user",)"
        R"("target_id":"t/1","target_type":"doc","target_name":"T","product":"anything","metadata":)" +
        metadata;
    const Reply appended = api.post("/v1/audit", forTenant(unusedId, fields));
    REQUIRE(appended.status == 201);
    CHECK(appended.body == Having{fields.substr(fields.find("\"project_id"))});
    CHECK(appended["origin"] == "client");
    CHECK(api.get("/v1/audit?limit=1").body == Having{appended.body});
    CHECK(api.column("/v1/audit?action=apikey.revoked&origin=registry", "id").empty());
}

TEST_CASE("a bad event is refused", "[api]") {
    const Harness api(EACH_STORE);
    const auto nested = [](std::size_t depth) {
        return R"({"action":"a","metadata":)" + repeated(R"({"a":)", depth) + "1" + repeated("}", depth + 1);
    };
    const std::vector<std::pair<std::string, std::string>> cases{
        {"{}", "action is required"},
        {R"({"action":""})", "action must not be empty"},
        {R"({"action":"a","origin":"registry"})", "origin is not a known field"},
        {R"({"action":"a","tenant_id":"acme"})", "tenant_id must be a UUID"},
        {R"({"action":"a","metadata":"text"})", "metadata must be an object"},
        {R"({"action":"a","actor_id":")" + repeated("x", 256) + "\"}", "actor_id must be at most 255"},
        {R"({"action":"a","metadata":{"a":")" + repeated("x", 32768) + "\"}}", "metadata must be at most 32768 bytes"},
        {nested(33), "metadata must be nested at most 32"}};
    for (const auto& [body, message] : cases) {
        CHECK(api.post("/v1/audit", body).outcome() == Having{"400 invalid_input: " + message});
    }
    CHECK(api.post("/v1/audit", nested(32)).status == 201);
    for (const std::string query :
         {"limit=0", "limit=501", "limit=x", "cursor=1.5", "cursor=9223372036854775808", "since=yesterday",
          "tenant_id=", "order=up", "tenant=acme", "limit=1&limit=2", "action=%", "action=%4", "action=%zz"}) {
        CHECK(api.get("/v1/audit?" + query).status == 400);
    }
}

TEST_CASE("events are paged both ways, and filtered", "[api]") {
    Harness api(EACH_STORE);
    api.clock.set(at("2026-02-01T00:00:00Z"));
    for (const std::string& event : {forTenant(unusedId, R"("action":"doc.read","actor_id":"ann","product":"p")"),
                                     forTenant(unusedId, R"("action":"doc.sent","target_id":"t")"),
                                     R"({"action":"docs%","actor_id":"ann","project_id":")" + unusedId + "\"}",
                                     std::string(R"({"action":"doc.*"})")}) {
        api.post("/v1/audit", event);
        api.clock.advance(1h);
    }
    const std::map<std::string, std::string> cases{{"", "7 6 5 4 3 2 1"},
                                                   {"limit=2&cursor=6", "5 4"},
                                                   {"order=asc&cursor=5", "6 7"},
                                                   {"cursor=0", ""},
                                                   {"actor_id=ann", "6 4"},
                                                   {"product=p", "4"},
                                                   {"target_id=t", "5"},
                                                   {"project_id=" + unusedId, "6"},
                                                   {"tenant_id=" + unusedId, "5 4"},
                                                   {"action=doc.*", "7 5 4"},
                                                   {"action=doc*&order=asc&limit=3", "4 5 6"},
                                                   {"action=doc%25*", ""},
                                                   {"action=*&limit=1", "7"},
                                                   {"action=doc.sent&tenant_id=" + unusedId, "5"},
                                                   {"action=doc.*&actor_id=ann", "4"},
                                                   {"origin=registry", "3 2 1"},
                                                   {"since=2026-02-01T01:00:00Z&until=2026-02-01T03:00:00Z", "6 5"},
                                                   {"since=2026-02-01T12:00:00%2B09:00", "7"},
                                                   {"since=2030-01-01T00:00:00Z", ""},
                                                   {"until=2020-01-01T00:00:00Z", ""}};
    for (const auto& [query, ids] : cases) {
        INFO(query);
        CHECK(api.column("/v1/audit?" + query, "id") == ids);
    }
    CHECK(api.get("/v1/audit?limit=6")["next_cursor"] == 2);
    CHECK(api.get("/v1/audit?limit=7").json.find("next_cursor") == nullptr);

    const Reply stats = api.get("/v1/audit/stats?origin=client");
    CHECK(stats["total"] == 4);
    CHECK(stats["periods"].items().size() == 13);
    CHECK(stats["periods"].items()[4].dump() ==
          R"({"start":"2026-02-01T01:00:00Z","end":"2026-02-01T01:15:00Z","count":1})");
    CHECK(stats["actors"].dump() == R"([{"value":"ann","count":2}])");

    api.post("/v1/audit/batch", batchOf(60));
    CHECK(api.get("/v1/audit").items().size() == 50);
}

TEST_CASE("time never runs backwards along the chain", "[api]") {
    Harness api(EACH_STORE);
    api.clock.set(at("2025-01-01T00:00:00Z"));
    CHECK(api.post("/v1/audit", R"({"action":"a"})")["created_at"] == "2026-01-10T12:00:00Z");
}

TEST_CASE("a batch goes in whole or not at all", "[api]") {
    const Harness api(EACH_STORE);
    const EventId before = api.headId();
    CHECK(api.post("/v1/audit/batch", batchOf(3, "{}")).outcome() == "400 invalid_input: items[2]: action is required");
    CHECK(api.post("/v1/audit/batch", batchOf(1001)).status == 400);
    CHECK(api.post("/v1/audit/batch", R"({"items":[]})").status == 400);
    CHECK(api.headId() == before);
    const Reply reply = api.post("/v1/audit/batch", batchOf(1000));
    CHECK(reply.items().front()["id"] == before + 1);
    CHECK(reply.items().back()["id"] == before + 1000);
}

TEST_CASE("concurrent appends leave no gap, and a bad one fails alone", "[api][concurrent]") {
    const Harness api(EACH_STORE);
    const EventId before = api.headId();
    const auto replies = api.together(60, [&](std::size_t index) {
        return api.post("/v1/audit", index % 6 == 0 ? R"({"action":"\u0000"})"
                                                    : Json::object({{"action", std::to_string(index)}}).dump());
    });
    CHECK(countWithStatus(replies, 400) == 10);
    std::set<std::string> ids;
    for (std::size_t index = 0; index < replies.size(); ++index) {
        if (replies[index].status == 201) {
            CHECK(replies[index]["action"] == std::to_string(index));
            ids.insert(replies[index]["id"].text());
        }
    }
    CHECK(ids.size() == 50);
    CHECK(api.get("/v1/audit/verify")["events"] == before + 50);
}

TEST_CASE("a stream sends what follows, once and in order, and resumes", "[api][concurrent]") {
    const Harness api(EACH_STORE);
    const auto open = [&](Client& client, const std::string& query, const std::string& header) {
        client.send("GET /v1/audit/stream" + query + " HTTP/1.1\r\nHost: localhost\r\n" + header + "\r\n");
        CHECK(client.receive().header("content-type") == "text/event-stream");
        return client.receiveThrough("\n\n");
    };
    Client fromNow(api.port());
    CHECK(open(fromNow, "?action=a", "") == "retry: 1000\nid: 3\n\n");
    api.post("/v1/audit", R"({"action":"b"})");
    const Reply wanted = api.post("/v1/audit", R"({"action":"a","actor_id":"two\nlines"})");
    CHECK(fromNow.receiveThrough("\n\n") == "id: 5\ndata: " + wanted.body + "\n\n");

    api.post("/v1/audit/batch", batchOf(300));
    Client resumed(api.port());
    open(resumed, "?after=0", "Last-Event-ID: 2\r\n");
    for (int id = 3; id <= 305; ++id) {
        REQUIRE(resumed.receiveThrough("\n\n").starts_with("id: " + std::to_string(id) + "\n"));
    }
    CHECK(api.call("GET", "/v1/audit/stream", "", {"Last-Event-ID: soon"}).status == 400);
}

TEST_CASE("a checkpoint holds the chain to its history", "[api]") {
    const Harness api(EACH_STORE);
    const Reply checkpoint = api.get("/v1/audit/checkpoint");
    CHECK(checkpoint["hash"] == api.lastEvent()["hash"]);
    api.post("/v1/audit", R"({"action":"a"})");
    const std::string hash = "&hash=" + checkpoint["hash"].text();
    CHECK(api.get("/v1/audit/verify?id=3" + hash)["intact"] == true);
    CHECK(api.get("/v1/audit/verify?id=2" + hash)["problem"]["kind"] == "changed");
    CHECK(api.get("/v1/audit/verify?id=9" + hash)["problem"]["message"] ==
          "event 5 is missing: the checkpoint is at event 9");
    CHECK(api.get("/v1/audit/verify?id=3").status == 400);
}

TEST_CASE("pruning leaves archives and a log that all verify", "[api]") {
    Harness api(EACH_STORE);
    const TemporaryDirectory directory;
    for (const char* name : {"first", "second"}) {
        api.post("/v1/audit/batch", batchOf(10));
        api.clock.advance(1h);
        const PruneRange range = api.registry.read([](const View& view) { return findPrunable(view, view.now); });
        pruneEvents(api.registry, Actor::system(), range, directory.path / name, noProgress);

        CHECK(api.column("/v1/audit", "action") == "audit.pruned");
        CHECK(api.get("/v1/audit/verify")["intact"] == true);
        File archive = File::openToRead(directory.path / name);
        const ChainReport report = verifyExport(archive, std::nullopt, range.firstId, noProgress);
        CHECK_FALSE(report.broken);
        CHECK(report.events == range.count());
    }
}

} // namespace tenantctl::test
