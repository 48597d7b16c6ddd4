#include "core/limits/sweep.hpp"
#include "core/tenants/tenants.hpp"
#include "tests/support/billing.hpp"
#include "tests/support/portal.hpp"

namespace tenantctl::test {
namespace {

/// As a server would that was paused after it had admitted these in January.
void reportLate(const Billed& api, std::int64_t units) {
    const Posting posting{.counter = {billedCounter(api.acme, "tokens"), at("2026-01-01T00:00:00Z")},
                          .keptUntil = at("2026-04-01T00:00:00Z"),
                          .amount = 100,
                          .spent = units,
                          .spentUnder = {100}};
    REQUIRE(
        api.store->post({.server = ServerId::random(), .number = 1, .sentAt = api.clock.now(), .postings = {posting}})
            .at(0)
            .state == PostingState::done);
}

void deleteAcme(const Billed& api) {
    api.post(api.tenantPath + "/cancel");
    api.post(api.tenantPath + "/archive");
    REQUIRE(api.remove(api.tenantPath).status < 300);
}

} // namespace

TEST_CASE("a closed period is one event, with the plan, the bounds and each kind", "[api][statements]") {
    Billed api(EACH_STORE);
    api.allow("100", R"(,"overage":50)");
    api.grant("pack", 30);
    api.record(207);
    api.adjust(-7);
    api.closeAt("2026-02-01T00:00:00Z");
    const Reply events = api.get("/v1/audit?action=usage.period_closed");
    REQUIRE(events.items().size() == 1);
    CHECK(
        events.items()[0]["metadata"].dump() ==
        R"({"plan":"pro","period_start":"2026-01-01T00:00:00Z","period_end":"2026-02-01T00:00:00Z","meters":[{"meter":"tokens",)"
        R"("included":100,"spent":200,"from_allowance":100,"from_credits":30,"overage":50,"excess":20,"adjusted":-7,"uncertain":0}]})");
    const Reply last = api.statement("last");
    CHECK(std::pair(last["event_id"], last["meters"]) ==
          std::pair(events.items()[0]["id"], events.items()[0]["metadata"]["meters"]));
    CHECK(firstLineOf(api.statement("open").json) == "tokens 100 0 0 0 0 0 0 0");
}

TEST_CASE("each tenant with a period limit gets a statement, also idle or frozen, and no other", "[api][statements]") {
    Billed api(EACH_STORE);
    api.post(api.tenantPath + "/cancel");
    const std::string other = api.createTenant("globex");
    api.closeAt("2026-02-01T00:00:00Z");
    CHECK(api.statements("tenant_slug") == "acme");
    CHECK(api.get("/v1/statements/" + other + "/last").status == 404);
}

TEST_CASE("periods that ended while no server ran are each closed under their own plan and bounds",
          "[api][statements]") {
    Billed api(EACH_STORE);
    api.allow("7", "", "free");
    api.record(30);
    api.stop();
    const auto changeAt = [&](std::string_view time, const TenantUpdate& details) {
        api.clock.set(at(time));
        api.write([&](Change& change) { return updateTenant(change, api.acme, details); });
    };
    changeAt("2026-02-05T00:00:00Z", {.plan = "free", .billingAnchor = at("2026-01-20T00:00:00Z")});
    changeAt("2026-03-22T00:00:00Z", {.plan = "pro"});
    changeAt("2026-03-25T00:00:00Z", {.plan = "none", .restartsPeriod = true});
    api.closeAt("2026-04-21T00:00:00Z");
    std::string all;
    for (const Statement& one :
         api.registry.read([](const View& view) { return view.rows.statements().list({}, 9); })) {
        const StatementBody body = parseStatementBody(one.body);
        all += fmt::format("{} to {}: {} {} of {}\n", formatDate(dayOf(body.start)), formatDate(dayOf(body.end)),
                           body.plan, body.lines.at(0).spent(), body.lines.at(0).included.value());
    }
    CHECK(all == "2026-01-01 to 2026-02-01: pro 30 of 100\n2026-02-01 to 2026-02-20: free 0 of 7\n"
                 "2026-02-20 to 2026-03-20: free 0 of 7\n2026-03-20 to 2026-03-25: pro 0 of 100\n");
}

TEST_CASE("a limit that changes after a period's end does not change its statement", "[api][statements]") {
    Billed api(EACH_STORE);
    api.record(30);
    api.clock.set(at("2026-02-01T00:00:01Z"));
    api.allow("999");
    limit(api, onPlan("pro"), "images", "5/period");
    api.closeAt("2026-02-01T00:00:00Z");
    CHECK(api.statement("last")["meters"].items().size() == 1);
    CHECK(firstLineOf(api.statement("last").json) == "tokens 100 30 30 0 0 0 0 0");
}

TEST_CASE("use under a limit that was removed is still in the statement", "[api][statements]") {
    Billed api(EACH_STORE);
    api.record(30);
    api.change(R"("plan":"other")");
    api.closeAt("2026-02-01T00:00:00Z");
    CHECK(firstLineOf(api.statement("last").json) == "tokens 100 30 30 0 0 0 0 0");
    api.closeAt("2026-03-01T00:00:00Z");
    CHECK(api.statements("plan") == "other");
}

TEST_CASE("what arrives late goes into the open period", "[api][statements]") {
    Billed api(EACH_STORE);
    if (GENERATE(true, false)) {
        api.record(95);
    }
    api.closeAt("2026-02-01T00:00:00Z");
    const std::string closed = api.statement("last").body;
    api.grant("pack", 30);
    api.record(90);
    reportLate(api, 25);
    api.closeAt("2026-02-01T00:00:05Z");
    CHECK(api.sources() == "100 15 0 0");
    CHECK(api.credits() == "15");
    CHECK(api.statement("last").body == closed);
}

TEST_CASE("a period waits for a live server's report, for a minute at most", "[api][statements]") {
    Billed api(EACH_STORE);
    const Counter january{billedCounter(api.acme, "tokens"), at("2026-01-01T00:00:00Z")};
    NamedDebit debit{
        .server = ServerId::random(),
        .postings = {{.counter = january, .keptUntil = at("2026-04-01T00:00:00Z"), .amount = 100, .least = 9}},
        .claims = {{{{0, 9}}}}};
    for (const char* time : {"2026-02-01T00:00:00Z", "2026-02-01T00:00:59Z", "2026-02-01T00:01:00Z"}) {
        CHECK(api.statements("plan").empty());
        ++debit.number;
        debit.sentAt = at(time);
        api.store->post(debit);
        api.closeAt(time);
    }
    CHECK(firstLineOf(api.statement("last").json) == "tokens 100 0 0 0 0 0 0 27");
    api.closeAt("2026-03-01T00:00:00Z");
    CHECK(firstLineOf(api.statement("last").json) == "tokens 100 0 0 0 0 0 0 0");
}

TEST_CASE("a deletion closes the last period, and what comes later still gets one more", "[api][statements]") {
    Billed api(EACH_STORE);
    limit(api, onTenant(api.acme.str()), "tokens", "40/period");
    api.change(R"("erp_customer_id":"E-1")");
    api.record(30);
    deleteAcme(api);
    CHECK(api.statement("last").outcome() == Having{"409 conflict: the period from 2026-01-01"});
    api.closeAt("2026-01-10T12:00:00Z");
    const Reply last = api.statement("last");
    CHECK(firstLineOf(last.json) == "tokens 40 30 30 0 0 0 0 0");
    CHECK(std::tuple(last["final"], last["period_end"], last["erp_customer_id"]) ==
          std::tuple(Json(true), Json("2026-01-10T12:00:00Z"), Json("E-1")));
    reportLate(api, 5);
    api.closeAt("2026-01-10T12:00:09Z");
    api.closeAt("2026-04-01T00:00:00Z");
    CHECK(api.statements("tenant_slug") == "acme acme");
    CHECK(api.statement("last")["meters"].items().at(0)["spent"] == Json(5));
    CHECK(api.statement("open").status == 404);
}

TEST_CASE("no counter is swept before its period is closed", "[api][statements]") {
    Billed api(EACH_STORE);
    api.record(30);
    api.stop();
    const auto kept = [&] {
        removeOldCounters(api.registry);
        removeCountersOfDeletedTenants(api.registry);
        return api.registry.read([&](const View& view) { return view.rows.counters().ofTenant(api.acme).size(); });
    };
    api.clock.set(at("2026-04-20T00:00:00Z"));
    CHECK(kept() == 1);
    api.closeAt("2026-04-20T00:00:00Z");
    CHECK(kept() == 0);
}

TEST_CASE("the last period is a conflict from its end until it is closed", "[api][statements]") {
    Billed api(EACH_STORE);
    api.closeAt("2026-02-01T00:00:00Z");
    api.clock.set(at("2026-03-01T00:00:00Z"));
    CHECK(api.statement("last").status == 409);
    CHECK(api.statement("2026-02-15T00:00:00Z").status == 409);
    CHECK(api.statement("2026-01-31T23:59:59Z")["closed"] == Json(true));
    CHECK(api.statement("2026-03-01T00:00:00Z")["closed"] == Json(false));
    CHECK(api.statement("2025-12-31T00:00:00Z").status == 404);
    CHECK(api.statement("soon").outcome() == Having{"404 not_found: there is no period"});
}

TEST_CASE("statements are listed by their ends, in pages that leave none out", "[api][statements]") {
    Billed api(EACH_STORE);
    api.createTenant("globex", onPlan("pro"));
    api.closeAt("2026-03-01T00:00:00Z");
    CHECK(api.get("/v1/statements?since=2026-03-01T00:00:00Z").items().size() == 2);
    CHECK(api.column("/v1/statements?until=2026-03-01T00:00:00Z&tenant_id=" + api.acme.str(), "period_end") ==
          "2026-02-01T00:00:00Z");
    CHECK(api.get("/v1/statements?cursor=" + api.get("/v1/statements?limit=1")["next_cursor"].text()).items().size() ==
          3);
}

TEST_CASE("closers that run at once close each period once", "[api][statements][concurrent]") {
    Billed api(EACH_STORE);
    for (int number = 0; number < 30; ++number) {
        api.createTenant(fmt::format("tenant-{}", number), onPlan("pro"));
    }
    api.clock.set(at("2026-04-02T00:00:00Z"));
    api.together(4, [&](std::size_t /*place*/) {
        while (closePeriods(api.registry)) {}
        return Reply{};
    });
    api.closeAt("2026-04-02T00:00:00Z");
    CHECK(api.get("/v1/audit?action=usage.period_closed&limit=500").items().size() == 93);
}

TEST_CASE("a customer sees its whole statement and its credits, without the billing ids", "[api][statements][portal]") {
    Portal api(EACH_STORE);
    api.byOperator("PATCH", api.acmePath, R"({"stripe_cust_id":"ours-stripe"})");
    api.byOperator("PUT", "/v1/limits", forTenant(api.acme.str(), R"("meter":"tokens","amount":5,"window":"period")"));
    api.byOperator("POST", "/v1/credits", forTenant(api.acme.str(), R"("meter":"tokens","amount":5)"));
    api.clock.set(at("2026-02-02T00:00:00Z"));
    const std::string events = "/v1/audit?action=usage.period_closed";
    REQUIRE(eventually([&] { return api.byOperator("GET", events).items().size() == 1; }));
    CHECK(api.as(api.customer, "GET", events).items().at(0)["metadata"] ==
          api.byOperator("GET", events).items().at(0)["metadata"]);
    CHECK(api.as(api.customer, "GET", "/v1/statements").items() ==
          std::vector{withoutMembers(api.byOperator("GET", "/v1/statements").items().at(0), {"stripe_cust_id"})});
    CHECK(api.as(api.customer, "GET", "/v1/credits").items().size() == 1);
}

} // namespace tenantctl::test
