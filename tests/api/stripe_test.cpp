// What subscriptions do to a tenant.

#include "core/base/crypto.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/stripe_stub.hpp"

#include <fmt/core.h>

namespace tenantctl::test {
namespace {

std::string unixTime(std::string_view time) {
    return std::to_string(at(time).time_since_epoch() / 1s);
}

struct WithStripeStub {
    StripeStub stub;
};

/// `acme` is the customer `cus_1`. The prices `price_pro` and `team_monthly` give
/// those plans. It is noon on 10 January.
class Subscribed : public WithStripeStub, public Harness {
public:
    explicit Subscribed(StoreKind kind, const std::string& fallbackPlan = {})
        : Harness(kind, {.stripe = optionsWith(stub.options(), fallbackPlan)}) {
        // The server's own sync would come at any point of a test.
        registry.writeUnlogged(
            [](const View& view) { view.rows.stripe().putState({.syncDueAt = view.now + 900 * 24h}); });
        REQUIRE(call("PUT", "/v1/plans/pro", R"({"stripe_prices":["price_pro"]})").status == 200);
        REQUIRE(call("PUT", "/v1/plans/team", R"({"stripe_prices":["team_monthly"]})").status == 200);
        REQUIRE(change(R"("stripe_cust_id":"cus_1")").status == 200);
    }

    Reply change(const std::string& fields) const { return call("PATCH", path, "{" + fields + "}"); }
    Json tenant() const { return get(path).json; }
    Reply sync() const { return post("/v1/stripe/sync"); }

    /// One that is active from noon, unless the fields say otherwise. Nobody is told of it.
    void add(const std::string& id, const std::string& fields = {}) {
        stub.set(id,
                 R"("customer":"cus_1","status":"active","price":"price_pro","billing_cycle_anchor":)" +
                     unixTime("2026-01-10T12:00:00Z"),
                 fields);
    }

    /// `STATUS PLAN`, after a sync.
    std::string standing() const {
        REQUIRE(sync().status == 200);
        const Json now = tenant();
        return now["status"].text() + " " + now["plan"].text();
    }

    std::string standingWhen(const std::string& status, const std::string& id = "sub_1") {
        stub.set(id, R"("status":")" + status + "\"");
        return standing();
    }

    std::string problems() const {
        const Json listed = get("/v1/stripe/status")["problems"];
        std::vector<std::string> names(listed.items().size());
        std::ranges::transform(listed.items(), names.begin(), [](const Json& one) { return one["problem"].text(); });
        return join(names, " ");
    }

    std::string actions() const { return column("/v1/audit?order=asc&actor_id=stripe", "action"); }
    Json periodStart() const { return get("/v1/statements/" + acme.str() + "/open")["period_start"]; }

    std::string signatureOf(const std::string& body, Duration age = {}) const {
        const std::int64_t time = (clock.now() - age).time_since_epoch() / 1s;
        return fmt::format("t={},v1={}", time, toHex(hmacSha256(StripeStub::secret, fmt::format("{}.{}", time, body))));
    }

    Reply deliver(const std::string& body, const std::string& signature) const {
        return call("POST", "/v1/stripe/webhook", body, {"Stripe-Signature: " + signature});
    }

    const std::string path = "/v1/tenants/" + acme.str();
    const std::string event = R"({"id":"evt_7","livemode":false,"data":{"object":{"customer":"cus_1"}}})";

private:
    static stripe::Options optionsWith(stripe::Options options, const std::string& fallbackPlan) {
        options.fallbackPlan = fallbackPlan;
        options.otherPrices = {"price_addon"};
        options.mostEndings = 1;
        options.syncEvery = std::chrono::days(1000);
        return options;
    }
};

const std::string endsOnTwentieth = R"("cancel_at":)" + unixTime("2026-01-20T00:00:00Z");

TEST_CASE("without its settings a server takes no event and does no sync", "[api][stripe]") {
    const Harness api(EACH_STORE);
    CHECK(api.post("/v1/stripe/webhook", "{}").status == 404);
    CHECK(api.post("/v1/stripe/sync").outcome() == Having{"409 conflict: Stripe is not configured"});
    CHECK(api.get("/v1/stripe/status")["configured"] == Json(false));
}

TEST_CASE("an event needs a fresh signature over its very bytes, and the key's mode", "[api][stripe]") {
    const Subscribed api(EACH_STORE);
    const std::string good = api.signatureOf(api.event);
    CHECK(api.deliver(api.event, "v0=a,v1=" + repeated("0", 64) + "," + good)["noted"] == Json(true));
    CHECK(api.deliver(api.event, api.signatureOf(api.event, 300s)).status == 200);
    for (const std::string& bad : {std::string(), good.substr(0, good.size() - 2), api.signatureOf(api.event + " "),
                                   api.signatureOf(api.event, 301s), api.signatureOf(api.event, -301s)}) {
        CHECK(api.deliver(api.event, bad).outcome() == Having{"400 invalid_input: Stripe-Signature"});
    }
    const std::string live = R"({"id":"evt_8","livemode":true})";
    CHECK(api.deliver(live, api.signatureOf(live)).outcome() == Having{"livemode must be false"});
    const std::string ofNobody = R"({"id":"evt_9","livemode":false,"data":{"object":{"note":"a\u0000"}}})";
    CHECK(api.deliver(ofNobody, api.signatureOf(ofNobody))["noted"] == Json(false));
}

TEST_CASE("an event leads to a look, whose change names Stripe and the event", "[api][stripe][concurrent]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1");
    REQUIRE(api.standing() == "active pro");
    api.stub.set("sub_1", R"("status":"canceled")");
    api.deliver(api.event, api.signatureOf(api.event));
    REQUIRE(eventually([&] { return api.tenant()["status"] == "frozen"; }));
    const Json recorded = api.get("/v1/audit?action=tenant.canceled").items().at(0);
    CHECK(recorded["actor_id"] == "stripe");
    CHECK(recorded["metadata"]["stripe_event_id"] == "evt_7");
}

TEST_CASE("a tenant that gets a customer id is looked at without an event", "[api][stripe][concurrent]") {
    Subscribed api(EACH_STORE);
    api.add("sub_2", R"("customer":"cus_2")");
    api.sync();
    CHECK(api.problems() == "unknown_customer");
    api.change(R"("stripe_cust_id":"cus_2")");
    CHECK(eventually([&] { return api.tenant()["plan"] == "pro"; }));
    CHECK(api.problems().empty());
}

TEST_CASE("a server syncs when that is due", "[api][stripe][concurrent]") {
    const Subscribed api(EACH_STORE);
    api.registry.writeUnlogged([](const View& view) { view.rows.stripe().putState({.syncDueAt = view.now}); });
    CHECK(eventually([&] {
        api.clock.sleep(10s);
        return api.get("/v1/stripe/status").json.find("synced_at") != nullptr;
    }));
}

TEST_CASE("a trial gives the plan and its end, and paying on time starts no second period", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    const std::string end = unixTime("2026-01-17T00:00:00Z");
    api.add("sub_1", fmt::format(R"("status":"trialing","trial_end":{0},"billing_cycle_anchor":{0})", end));
    CHECK(api.standing() == "trial pro");
    CHECK(api.tenant()["trial_ends_at"] == "2026-01-17T00:00:00Z");
    CHECK(api.periodStart() == "2026-01-01T00:00:00Z");
    api.clock.set(at("2026-01-18T00:00:00Z"));
    CHECK(api.standingWhen("active") == "active pro");
    CHECK(api.periodStart() == "2026-01-17T00:00:00Z");
}

TEST_CASE("only the first paid subscription restarts the period", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1", R"("prices":[{"id":"price_pro","unit_amount":0}])");
    api.sync();
    CHECK(api.periodStart() == "2026-01-01T00:00:00Z");
    api.stub.set("sub_1", R"("prices":[{"id":"price_pro","unit_amount":900}])");
    api.sync();
    CHECK(api.periodStart() == "2026-01-10T12:00:00Z");
    api.clock.advance(24h);
    api.standingWhen("canceled");
    api.add("sub_2", R"("billing_cycle_anchor":)" + unixTime("2026-01-11T12:00:00Z"));
    CHECK(api.standing() == "active pro");
    CHECK(api.tenant()["billing_anchor"] == "2026-01-11T12:00:00Z");
    CHECK(api.periodStart() == "2026-01-10T12:00:00Z");
}

TEST_CASE("a subscription that we never saw live changes nothing", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1", R"("status":"incomplete")");
    for (const char* status : {"incomplete", "incomplete_expired", "unpaid", "past_due", "paused", "canceled"}) {
        api.standingWhen(status);
    }
    CHECK(api.actions().empty());
}

TEST_CASE("an end freezes the tenant, and paying again brings it back", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1");
    for (const char* status : {"unpaid", "paused", "canceled"}) {
        CHECK(api.standingWhen("active") == "active pro");
        CHECK(api.standingWhen(status) == "frozen pro");
    }
    CHECK(api.actions() == repeated("tenant.activated tenant.canceled ", 2) + "tenant.activated tenant.canceled");
}

TEST_CASE("an end acts once, so a customer who is invoiced by hand is left alone", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1", endsOnTwentieth);
    api.sync();
    SECTION("at once") {
        api.standingWhen("canceled");
    }
    SECTION("by the clock, before Stripe has told us") {
        api.clock.set(at("2026-01-20T00:00:00Z"));
    }
    CHECK(api.tenant()["status"] == "frozen");
    api.post(api.path + "/activate");
    CHECK(api.standingWhen("canceled") == "active pro");
}

TEST_CASE("an old subscription's end does nothing to a customer who has a new one", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1");
    api.sync();
    api.add("sub_2", R"("status":"incomplete","prices":[{"id":"price_9","lookup_key":"team_monthly"}])");
    CHECK(api.standingWhen("active", "sub_2") == "active pro");
    CHECK(api.problems() == "subscriptions_disagree");
    CHECK(api.standingWhen("canceled") == "active team");
    CHECK(api.problems().empty());
}

TEST_CASE("a new subscription that has a problem withdraws the old one's scheduled end", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1", endsOnTwentieth);
    api.sync();
    api.add("sub_2", R"("price":"price_new")");
    api.sync();
    api.clock.set(at("2026-01-21T00:00:00Z"));
    CHECK(api.standingWhen("canceled") == "active pro");
    CHECK(api.standingWhen("canceled", "sub_2") == "frozen pro");
}

TEST_CASE("the grace runs from when we first saw it, and ends with no event", "[api][stripe][concurrent]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1");
    api.sync();
    api.standingWhen("past_due");
    api.clock.advance(6 * 24h);
    api.standingWhen("active");
    api.standingWhen("past_due");
    api.clock.advance(7 * 24h - 1s);
    CHECK(api.standing() == "active pro");
    api.clock.advance(1s);
    CHECK(eventually([&] { return api.tenant()["status"] == "frozen"; }));
    CHECK(api.standing() == "frozen pro");
    CHECK(api.standingWhen("active") == "active pro");
}

TEST_CASE("a cancellation is scheduled for Stripe's time, and withdrawn with it", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1", endsOnTwentieth);
    api.sync();
    api.change(R"("contract_end":"2026-06-30")");
    CHECK(api.tenant()["cancel_at"] == "2026-01-20T00:00:00Z");
    api.stub.set("sub_1",
                 R"("cancel_at":null,"cancel_at_period_end":true,"period_end":)" + unixTime("2026-02-10T12:00:00Z"));
    api.sync();
    CHECK(api.tenant()["cancel_at"] == "2026-02-10T12:00:00Z");
    api.stub.set("sub_1", R"("cancel_at_period_end":false)");
    api.sync();
    CHECK(api.tenant().find("cancel_at") == nullptr);
    CHECK(api.actions() == "tenant.activated tenant.cancel_scheduled tenant.cancel_scheduled tenant.activated");
}

TEST_CASE("with a fallback plan, an end moves the tenant there", "[api][stripe]") {
    Subscribed api(EACH_STORE, "starter");
    api.add("sub_1", endsOnTwentieth);
    api.sync();
    CHECK(api.tenant()["next_plan"] == "starter");
    CHECK(api.tenant()["next_plan_at"] == "2026-01-20T00:00:00Z");
    api.stub.set("sub_1", R"("cancel_at":null)");
    api.sync();
    CHECK(api.tenant().find("next_plan") == nullptr);
    CHECK(api.standingWhen("unpaid") == "active starter");
    CHECK(api.standingWhen("active") == "active pro");
}

TEST_CASE("an end waits for a fallback plan that is not declared", "[api][stripe]") {
    Subscribed api(EACH_STORE, "free");
    api.add("sub_1");
    api.sync();
    CHECK(api.standingWhen("canceled") == "active pro");
    CHECK(api.problems() == "unknown_fallback_plan");
    api.call("PUT", "/v1/plans/free");
    CHECK(api.standing() == "active free");
}

TEST_CASE("Stripe lifts only a freeze that it made", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1");
    api.sync();
    SECTION("an operator's, before the end") {
        api.post(api.path + "/cancel");
        api.standingWhen("unpaid");
    }
    SECTION("an operator's, after its own") {
        api.standingWhen("unpaid");
        api.post(api.path + "/activate");
        api.post(api.path + "/cancel");
    }
    SECTION("one that an operator had scheduled, and that is due by now") {
        api.post(api.path + "/cancel", R"({"at_period_end":true})");
        api.standingWhen("unpaid");
        api.clock.advance(31 * 24h);
    }
    CHECK(api.standingWhen("active") == "frozen pro");
    CHECK(api.sync().items().at(0)["note"].text() == Having{"stays frozen"});
}

TEST_CASE("paying again gives service until the end that an operator had scheduled", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1");
    api.sync();
    api.post(api.path + "/cancel", R"({"at_period_end":true})");
    CHECK(api.standingWhen("unpaid") == "frozen pro");
    CHECK(api.standingWhen("active") == "active pro");
    CHECK(api.tenant()["cancel_at"] == "2026-02-10T12:00:00Z");
    api.clock.advance(31 * 24h);
    CHECK(api.standing() == "frozen pro");
}

TEST_CASE("Stripe never lifts an archive", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1");
    api.sync();
    api.standingWhen("unpaid");
    api.post(api.path + "/archive");
    CHECK(api.standingWhen("active") == "archived pro");
}

TEST_CASE("an ignored tenant loses its scheduled end, and is then left alone", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1", endsOnTwentieth);
    api.sync();
    CHECK(api.change(R"("stripe_ignored":true)").json.find("cancel_at") == nullptr);
    CHECK(api.standingWhen("canceled") == "active pro");
    CHECK(api.post("/v1/stripe/sync", forTenant(api.acme.str())).outcome() == Having{"out of Stripe's hands"});
    api.change(R"("stripe_ignored":false)");
    CHECK(api.standing() == "active pro");
}

TEST_CASE("what is not understood changes nothing, and shows", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1");
    api.sync();
    const auto problemsAfter = [&](const std::string& fields) {
        api.stub.set("sub_1", fields);
        CHECK(api.standing() == "active pro");
        return api.problems();
    };
    CHECK(problemsAfter(R"("price":"price_new")") == "unknown_price");
    CHECK(problemsAfter(R"("price":"price_addon")") == "unknown_price");
    CHECK(problemsAfter(R"("price":"team_monthly","status":"dormant")") == "unknown_status");
    const std::string twin = api.createTenant("twin", R"("stripe_cust_id":"cus_1")");
    CHECK(problemsAfter(R"("status":"canceled")") == "shared_customer");
    api.stub.forget("sub_1");
    api.call("PATCH", "/v1/tenants/" + twin, R"({"stripe_cust_id":"cus_missing"})");
    CHECK(api.standing() == "active pro");
    CHECK(api.problems() == "missing_subscription missing_customer");
}

TEST_CASE("metered prices and those of other things give no plan, and are no problem", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.add("sub_1", R"("prices":[{"id":"price_use","recurring":{"usage_type":"metered"}},{"id":"price_addon"},
                                  {"id":"price_pro","lookup_key":"team_monthly"}])");
    api.add("sub_2", R"("price":"price_addon")");
    api.add("sub_3", R"("price":"price_addon","customer":"cus_other")");
    CHECK(api.standing() == "active pro");
    CHECK(api.problems().empty());
    CHECK(api.standingWhen("canceled") == "frozen pro");
}

TEST_CASE("a sync withholds many endings unless it is told to make them", "[api][stripe]") {
    Subscribed api(EACH_STORE);
    api.createTenant("other", R"("stripe_cust_id":"cus_2")");
    api.add("sub_1");
    api.add("sub_2", R"("customer":"cus_2")");
    api.sync();
    api.stub.set("sub_2", R"("status":"canceled")");
    CHECK(api.standingWhen("canceled") == "active pro");
    CHECK(api.problems() == "withheld withheld");
    CHECK(api.post("/v1/stripe/sync", R"({"dry_run":true,"allow_many_endings":true})")["endings"] == Json(2));
    CHECK(api.tenant()["status"] == "active");
    const auto endMany = [&] {
        return api.call("POST", "/v1/stripe/sync", R"({"allow_many_endings":true})", {"Idempotency-Key: k"});
    };
    CHECK(endMany()["endings"] == Json(2));
    CHECK(endMany()["endings"] == Json(2));
    CHECK(api.tenant()["status"] == "frozen");
    CHECK(api.problems().empty());
}

} // namespace
} // namespace tenantctl::test
