#pragma once

#include "core/billing/alerts.hpp"
#include "core/billing/closing.hpp"
#include "tests/support/meters.hpp"

namespace tenantctl::test {

/// A server whose tenant `acme` has a key, and is on the plan `pro` with 100 of `tokens` a period. It is 10 January.
class Billed : public Harness {
public:
    explicit Billed(StoreKind kind, bool isDurable = true) : Harness(kind) {
        REQUIRE(call("PUT", "/v1/meters/tokens", Json::object({{"durable", isDurable}}).dump()).status == 200);
        change(R"("plan":"pro")");
        allow("100");
    }

    Reply change(const std::string& fields) const { return call("PATCH", tenantPath, "{" + fields + "}"); }

    /// `moreFields` starts with a comma.
    void allow(const std::string& amount, const std::string& moreFields = {}, const std::string& plan = "pro") const {
        limit(*this, onPlan(plan) + moreFields, "tokens", amount + "/period");
    }

    Reply grant(const std::string& id, std::int64_t amount, const std::string& expiry = {}) const {
        return post(
            "/v1/credits",
            Json::object(
                {{"tenant_id", acme}, {"id", id}, {"meter", "tokens"}, {"amount", amount}, {"expires_at", expiry}})
                .dump());
    }

    Reply voidCredit(const std::string& id) const { return post("/v1/credits/" + acme.str() + "/" + id + "/void"); }

    /// It returns once the store has heard of it.
    Reply spend(std::int64_t units) const {
        Reply reply = verify(key.plaintext, Metered::tokens(units));
        REQUIRE(eventually([&] { return tokens()["held"] == Json(0); }));
        return reply;
    }

    void record(std::int64_t units) const {
        REQUIRE(post("/v1/usage", Metered::entryOf(KeyId::random().str(), units)).status == 201);
    }

    void adjust(std::int64_t units) const {
        REQUIRE(post("/v1/usage/adjust", Metered::entryOf(KeyId::random().str(), units, R"("reason":"r")")).status ==
                201);
    }

    /// The tenant's limit, as it is listed.
    Json tokens() const { return get("/v1/limits?tenant_id=" + acme.str()).items().at(0); }

    /// `ALLOWANCE CREDITS OVERAGE EXCESS`.
    std::string sources() const { return valuesOf(tokens()["spent_from"]); }
    std::string credits(std::string_view field = "spent") const {
        return column("/v1/credits?tenant_id=" + acme.str(), field);
    }

    Reply statement(const std::string& period) const { return get("/v1/statements/" + acme.str() + "/" + period); }
    std::string statements(std::string_view field) const { return column("/v1/statements", field); }

    /// Moves the clock, and returns when all that is due by then is closed.
    void closeAt(std::string_view time) {
        clock.set(at(time) + closingGrace);
        REQUIRE(eventually([&] {
            closePeriods(registry);
            return registry.read([](const View& view) {
                return view.rows.cursors().firstDue(true).value_or(Instant::max()) > view.now - closingGrace;
            });
        }));
    }

    /// One field of the metadata of each event with that action, oldest first.
    std::string alerts(const std::string& action, std::string_view field) const {
        recordAlerts(registry);
        const Reply events = get("/v1/audit?order=asc&action=" + action);
        Json values = Json::array();
        for (const Json& event : events.items()) {
            values.push(event["metadata"][field]);
        }
        return valuesOf(values);
    }

    static std::string valuesOf(const Json& object) {
        std::vector<std::string> values(object.items().size());
        std::ranges::transform(object.items(), values.begin(), &Json::text);
        return join(values, " ");
    }

    const std::string tenantPath = "/v1/tenants/" + acme.str();
    const Key key = issueKey(acme.str());
};

/// `METER INCLUDED SPENT ALLOWANCE CREDITS OVERAGE EXCESS ADJUSTED UNCERTAIN` of the first meter.
inline std::string firstLineOf(const Json& statement) {
    return Billed::valuesOf(statement["meters"].items().at(0));
}

} // namespace tenantctl::test
