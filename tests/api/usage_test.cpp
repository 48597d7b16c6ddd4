#include "core/metering/usage_writer.hpp"
#include "tests/support/limits.hpp"

#include <fmt/core.h>

namespace tenantctl::test {
namespace {

/// Reports a failure after each of its first writes has committed, as a connection that breaks at that moment does.
class DoubtfulStore final : public Store {
public:
    explicit DoubtfulStore(Store& store) : store_(store) {}

    void read(Pace pace, const Work& work) override { store_.read(pace, work); }
    void ping() override {}

    void write(Pace pace, const Work& work) override {
        store_.write(pace, work);
        if (doubts-- > 0) {
            throw Error(ErrorCode::outcomeUnknown, "the outcome is unknown");
        }
    }

    std::atomic<int> doubts = 1;

private:
    Store& store_;
};

/// One line an item: the fields, then `VERIFIES/REFUSED/USED`.
std::string usageLines(const Harness& api, const std::string& query, const std::vector<std::string>& fields) {
    std::string lines;
    const Reply reply = api.get("/v1/usage?" + query);
    for (const Json& item : reply.items()) {
        for (const std::string& field : fields) {
            lines += (item[field].text().empty() ? "-" : item[field].text()) + " ";
        }
        lines += fmt::format("{}/{}/{}\n", item["verifies"].text(), item["refused"].text(), item["used"].text());
    }
    return reply.status == 200 ? lines : reply.outcome();
}

/// One verify of one key at each of the times, in both ledgers.
void plantUsage(const Harness& api, const std::vector<std::string>& times) {
    const KeyId key = KeyId::random();
    api.registry.writeUnlogged([&](const View& view) {
        for (const std::string& time : times) {
            const Instant day = startOfStep(at(time), UsageStep::day);
            view.rows.usage().add(UsageLedger::tenantHours,
                                  {{{at(time), api.acme, {}, "", "valid", "requests"}, 1, 1}});
            view.rows.usage().add(UsageLedger::keyDays, {{{day, api.acme, key, "", "valid", "requests"}, 1, 1}});
        }
    });
}

} // namespace

TEST_CASE("verifies are counted by time, tenant, key, product, outcome and meter", "[api][usage]") {
    Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str(), R"("product":"analytics")");
    limit(api, onKey(key), "requests", "2/total");
    admitted(api, key, 3, R"("use":{"tokens":350})");
    api.clock.advance(13h);
    api.verify(key.plaintext, R"("use":{"requests":0})");
    api.verify(key.plaintext, R"("product":"sso")");
    api.verify("bp_AAAAAAAAAAAAAAAAAAAAAA", R"("product":"guess")");
    api.post("/v1/internal/api-keys/verify", "{");
    REQUIRE(eventually([&] { return usageLines(api, "group_by=meter&meter=requests", {}) == "7/4/2\n"; }));
    REQUIRE(
        eventually([&] { return usageLines(api, "group_by=key&meter=requests", {"key_id"}) == key.id + " 5/2/2\n"; }));

    CHECK(usageLines(api, "", {"time", "meter"}) == "2026-01-10T00:00:00Z requests 3/1/2\n2026-01-10T00:00:00Z tokens "
                                                    "3/1/700\n2026-01-11T00:00:00Z requests 4/3/0\n");
    CHECK(usageLines(api, "step=hour&meter=tokens", {"time"}) == "2026-01-10T12:00:00Z 3/1/700\n");
    CHECK(usageLines(api, "step=month&meter=requests", {"time"}) == "2026-01-01T00:00:00Z 7/4/2\n");
    CHECK(usageLines(api, "group_by=tenant&meter=requests", {"tenant_id"}) ==
          "- 2/2/0\n" + api.acme.str() + " 5/2/2\n");
    CHECK(usageLines(api, "group_by=outcome,product&meter=requests", {"product", "outcome"}) ==
          "- malformed 1/1/0\n- unknown 1/1/0\nanalytics limit_exceeded 1/1/0\nanalytics valid 3/0/2\nsso "
          "wrong_product 1/1/0\n");
    CHECK(usageLines(api, "outcome=limit_exceeded&product=analytics&tenant_id=" + api.acme.str(), {"meter"}) ==
          "requests 1/1/0\ntokens 1/1/0\n");
    CHECK(usageLines(api, "key_id=" + key.id + "&since=2026-01-11T00:30:00Z", {}) == "2/1/0\n");
    CHECK(usageLines(api, "since=2026-01-10T12:59:00Z&until=2026-01-11T01:00:00Z&meter=requests", {}) == "3/1/2\n");
}

TEST_CASE("pages of usage give every group once", "[api][usage]") {
    const Harness api(EACH_STORE);
    std::vector<UsageCount> counts;
    for (const char* time : {"2026-01-09T03:00:00Z", "2026-01-09T04:00:00Z", "2026-01-10T00:00:00Z"}) {
        for (const char* product : {"", "Z", "a?", "é"}) {
            counts.push_back({{at(time), api.acme, {}, product, "valid", "requests"}, 1, 1});
        }
    }
    api.registry.writeUnlogged([&](const View& view) { view.rows.usage().add(UsageLedger::tenantHours, counts); });
    const std::string query = std::string("/v1/usage?limit=3&group_by=") + GENERATE("time,product", "product");
    Json paged = Json::array();
    for (std::string cursor;;) {
        const Reply reply = api.get(query + cursor);
        std::ranges::for_each(reply.items(), [&](const Json& item) { paged.push(item); });
        if (reply["next_cursor"].text().empty()) {
            break;
        }
        cursor = "&cursor=" + reply["next_cursor"].text();
    }
    CHECK(paged.items().size() >= 4);
    CHECK(paged == api.get("/v1/usage?" + query.substr(query.find("group_by")))["items"]);
}

TEST_CASE("reports that meet at any instant add up to the whole", "[api][usage]") {
    const Harness api(EACH_STORE);
    plantUsage(api, {"2026-01-07T00:00:00Z", "2026-01-08T09:00:00Z", "2026-01-08T10:00:00Z", "2026-01-09T00:00:00Z"});
    const auto used = [&](const std::string& query) {
        const Reply reply = api.get("/v1/usage?" + query);
        return reply.items().empty() ? 0 : parseInteger(reply.items().at(0)["used"].text()).value();
    };
    for (const std::string meeting : {"2026-01-08T09:30:00Z", "2026-01-08T10:00:00Z", "2026-01-08T23:59:59Z"}) {
        for (const std::string by : {"group_by=tenant", "group_by=key"}) {
            CAPTURE(meeting, by);
            CHECK(used(by + "&until=" + meeting) + used(by + "&since=" + meeting) == 4);
        }
    }
    CHECK(used("group_by=key&until=2026-01-08T23:59:59Z") == 3);
    CHECK(used("group_by=key&since=0001-01-01T00:00:00Z&until=9999-12-31T23:59:59Z") == 4);
}

TEST_CASE("a report says which range it covers, and warns if that is not the one that was asked", "[api][usage]") {
    const Harness api(StoreKind::memory);
    const Reply rounded = api.get("/v1/usage?since=2026-01-08T09:30:00Z&until=2026-01-09T07:10:00Z");
    CHECK(rounded["since"] == "2026-01-08T09:00:00Z");
    CHECK(rounded["until"] == "2026-01-09T07:00:00Z");
    CHECK(rounded["warning"] ==
          "usage is counted by the hour, so this is from 2026-01-08T09:00:00Z until 2026-01-09T07:00:00Z");
    CHECK(api.get("/v1/usage?group_by=key&since=2026-01-08T09:00:00Z")["warning"].text() ==
          Having{"keys are counted by the day, so this is from 2026-01-08T00:00:00Z"});
    for (const std::string exact : {"", "group_by=key", "since=2026-01-08T09:00:00Z&until=2026-01-09T07:00:00Z"}) {
        CHECK(api.get("/v1/usage?" + exact).json.find("warning") == nullptr);
    }
}

TEST_CASE("a report by the month says which months it shows only a part of", "[api][usage]") {
    const Harness api(StoreKind::memory);
    const auto warning = [&](const std::string& range) { return api.get("/v1/usage?step=month&" + range)["warning"]; };
    CHECK(warning("") == "only a part of 2025-12 and 2026-01 is shown");
    CHECK(warning("since=2025-11-02T00:00:00Z&until=2025-11-20T00:00:00Z") == "only a part of 2025-11 is shown");
    CHECK(warning("since=2026-01-01T00:00:00Z&until=2026-02-01T00:00:00Z") == "only a part of 2026-01 is shown");
    CHECK(warning("since=2025-11-01T00:00:00Z&until=2026-01-01T00:00:00Z") == Json());
}

TEST_CASE("a question about usage that could mislead is refused", "[api][usage]") {
    const Harness api(StoreKind::memory);
    for (const std::string query :
         {"group_by=plan", "group_by=", "outcome=refused", "product=", "limit=0", "limit=10001", "cursor=e30",
          "step=hour&group_by=time,key", "step=day&group_by=tenant", "since=2030-01-01T00:00:00Z"}) {
        CHECK(usageLines(api, query, {}) == Having{"400 invalid_input: " + query.substr(0, query.find('='))});
    }
}

TEST_CASE("a batch of counts that is sent again after an unknown outcome counts once", "[core][usage]") {
    const Records records(EACH_STORE);
    DoubtfulStore store(*records.store);
    const Registry registry(store, records.clock);
    {
        UsageWriter writer(registry, 24h, [](std::string_view) {});
        writer.count({records.clock.now(), records.acme, KeyId::random(), "", "valid", "requests", 1});
    }
    CHECK(store.doubts < 0);
    for (const UsageFacet facet : {UsageFacet::tenant, UsageFacet::key}) {
        const UsageQuery query{.until = records.clock.now() + 1h, .groupBy = {facet}};
        CHECK(registry.read([&](const View& view) { return view.rows.usage().sum(query, 10); }).at(0).verifies == 1);
    }
}

} // namespace tenantctl::test
