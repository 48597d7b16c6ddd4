// What Stripe is told of the overage.

#include "core/stripe/counting.hpp"
#include "core/stripe/sender.hpp"
#include "tests/support/billing.hpp"
#include "tests/support/stripe_stub.hpp"

namespace tenantctl::test {
namespace {

/// Its overage goes to the customer `cus_1` whenever the test says so.
class Reported : public Billed {
public:
    explicit Reported(StoreKind kind) : Billed(kind) {
        allow("100", R"(,"overage":"unlimited")");
        change(R"("stripe_cust_id":"cus_1")");
        nameEvent("tokens_overage");
        countOverage(registry, client.options());
    }

    void nameEvent(const std::string& name) const {
        REQUIRE(call("PUT", "/v1/meters/tokens", Json::object({{"stripe_event", name}}).dump()).status == 200);
    }

    /// Sends what is due, and stores nothing of the answers unless it `survives`.
    void send(bool survives = true) {
        while (countOverage(registry, client.options())) {}
        stripe::OverageSender sender(registry, client, Runtime::apart());
        sender.startDue();
        sender.awaitAll();
        if (survives) {
            sender.settle();
        }
    }

    void sendAfter(Duration time, bool survives = true) {
        clock.advance(time);
        send(survives);
    }

    void closeAndSend() {
        closeAt("2026-02-01T00:00:00Z");
        send();
    }

    /// `STATE OVERAGE ACCEPTED DIFFERENCE` of the first period.
    std::string account() const {
        const Json row = get("/v1/stripe/overage").items().at(0);
        return join({row["state"].text(), row["overage"].text(), row["accepted"].text(), row["difference"].text()},
                    " ");
    }

    Reply resolve() const { return post("/v1/stripe/overage/resolve", forTenant(acme.str(), R"("reason":"by hand")")); }

    StripeStub stub;
    stripe::Client client{stub.options(), clock};
};

TEST_CASE("overage goes hourly and at the close, timed within its period", "[api][stripe]") {
    Reported api(EACH_STORE);
    api.record(130);
    api.sendAfter(59min);
    CHECK(api.stub.taken().empty());
    api.sendAfter(1min);
    api.sendAfter(1h);
    api.record(12);
    api.closeAndSend();
    CHECK(api.stub.taken() == "30 12");
    CHECK(api.stub.taken("timestamp") == "1768050000 1769903999");
    CHECK(api.stub.taken("payload[stripe_customer_id]") == "cus_1 cus_1");
    CHECK(api.account() == "settled 42 42 0");
    CHECK(api.get("/v1/stripe/status")["difference_count"] == Json(0));
}

TEST_CASE("an event whose answer is lost is repeated unchanged, and counts once", "[api][stripe]") {
    Reported api(EACH_STORE);
    api.record(130);
    SECTION("by a 500, and then by a refusal") {
        api.stub.answerEventsWith(500);
        api.sendAfter(1h);
        api.stub.answerEventsWith(429);
        api.sendAfter(1min);
        api.stub.answerEventsWith(200);
    }
    SECTION("by a kill") {
        api.sendAfter(1h, false);
    }
    api.record(5);
    api.sendAfter(1h);
    api.send();
    CHECK(api.stub.taken() == "30 5");
    CHECK(api.account() == "settled 35 35 0");
}

TEST_CASE("a refused event is no success, and goes once its cause is mended", "[api][stripe]") {
    Reported api(EACH_STORE);
    api.record(130);
    api.stub.answerEventsWith(400, R"({"message":"No active meter"})");
    api.sendAfter(1h);
    CHECK(api.account() == "failing 30 0 30");
    CHECK(api.get("/v1/stripe/status")["differences"].items().at(0)["error"].text() == Having{"No active meter"});
    api.stub.answerEventsWith(200);
    api.nameEvent("tokens_over");
    api.sendAfter(48h);
    CHECK(api.stub.taken("event_name") == "tokens_over");
    CHECK(api.account() == "settled 30 30 0");
}

TEST_CASE("an event in doubt is not repeated once Stripe may have forgotten it", "[api][stripe]") {
    Reported api(EACH_STORE);
    api.record(130);
    api.sendAfter(1h, false);
    api.record(5);
    api.sendAfter(23h);
    CHECK(api.stub.taken() == "30 5");
    CHECK(api.account() == "unknown 35 5 30");
}

TEST_CASE("what would miss its invoice is reported and not sent", "[api][stripe]") {
    Reported api(EACH_STORE);
    api.record(130);
    api.closeAt("2026-02-01T01:00:00Z");
    api.send();
    CHECK(api.stub.taken().empty());
    CHECK(api.account() == "late 30 0 30");
}

TEST_CASE("a downward adjustment is reported, and later use makes up for it first", "[api][stripe]") {
    Reported api(EACH_STORE);
    api.record(130);
    api.sendAfter(1h);
    api.adjust(-50);
    api.sendAfter(1h);
    CHECK(api.account() == "lowered 0 30 -30");
    api.record(60);
    api.sendAfter(1h);
    CHECK(api.stub.taken() == "30 10");
    CHECK(api.account() == "settled 40 40 0");
}

TEST_CASE("a difference is resolved only once its period is closed, with an event", "[api][stripe]") {
    Reported api(EACH_STORE);
    api.record(130);
    api.sendAfter(1h);
    api.adjust(-10);
    api.sendAfter(1h);
    CHECK(api.resolve().items().empty());
    api.closeAndSend();
    CHECK(api.resolve().items().at(0)["difference"] == Json(-10));
    CHECK(api.lastEvent()["action"] == "stripe.overage_resolved");
    CHECK(api.account() == "settled 20 30 0");
    CHECK(api.resolve().items().empty());
}

TEST_CASE("nothing goes for a tenant that is ignored, or whose customer is in doubt", "[api][stripe]") {
    Reported api(EACH_STORE);
    api.record(130);
    SECTION("ignored") {
        api.change(R"("stripe_ignored":true)");
        api.closeAndSend();
        CHECK(api.get("/v1/stripe/overage").items().empty());
    }
    SECTION("shared") {
        api.createTenant("twin", R"("stripe_cust_id":"cus_1")");
        api.closeAndSend();
        CHECK(api.account() == "failing 30 0 30");
    }
    CHECK(api.stub.taken().empty());
}

TEST_CASE("a period that closed while its tenant was ignored is reported, and never sent", "[api][stripe]") {
    Reported api(EACH_STORE);
    api.record(150);
    api.sendAfter(1h);
    api.change(R"("stripe_ignored":true)");
    api.record(500);
    api.closeAndSend();
    api.change(R"("stripe_ignored":false)");
    api.sendAfter(10min);
    CHECK(api.stub.taken() == "50");
    CHECK(api.account() == "late 550 50 500");
}

TEST_CASE("a restarted period and a deleted tenant's last one are each sent whole", "[api][stripe]") {
    Reported api(EACH_STORE);
    api.record(130);
    api.sendAfter(1h);
    api.record(1);
    api.clock.advance(1500ms);
    api.change(R"("restart_period":true)");
    api.record(107);
    api.clock.advance(10s);
    api.post(api.tenantPath + "/cancel");
    api.post(api.tenantPath + "/archive");
    REQUIRE(api.remove(api.tenantPath).status == 204);
    api.closeAt("2026-01-10T13:01:00Z");
    api.send();
    CHECK(api.column("/v1/stripe/overage?limit=1", "accepted") == "31");
    const std::string cursor = api.get("/v1/stripe/overage?limit=1")["next_cursor"].text();
    CHECK(api.column("/v1/stripe/overage?cursor=" + cursor, "accepted") == "7");
}

} // namespace
} // namespace tenantctl::test
