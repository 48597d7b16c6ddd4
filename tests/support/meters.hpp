#pragma once

#include "tests/support/limits.hpp"

#include <fmt/core.h>

namespace tenantctl::test {

/// A server whose tenant `acme` has a key, and 1,000 of the durable meter `tokens` a month.
class Metered : public Harness {
public:
    explicit Metered(StoreKind kind) : Harness(kind) {
        REQUIRE(call("PUT", "/v1/meters/tokens", R"({"durable":true})").status == 200);
        limit(*this, onTenant(acme.str()), "tokens", "1000/month");
    }

    static std::string tokens(std::int64_t units) { return fmt::format(R"("use":{{"tokens":{}}})", units); }

    static std::string entryOf(const std::string& id, std::int64_t units, const std::string& moreFields = {}) {
        return fmt::format(R"({{"tenant":"acme","id":"{}",{}{}}})", id, tokens(units), afterComma(moreFields));
    }

    Reply record(const std::string& id, std::int64_t units, const std::string& moreFields = {}) const {
        return post("/v1/usage", entryOf(id, units, moreFields));
    }

    Reply charge(std::int64_t units, const std::string& moreFields = {}) const {
        return verify(key.plaintext, tokens(units) + afterComma(moreFields));
    }

    /// Returns its id.
    std::string hold(std::int64_t units, const std::string& moreFields = {}) const {
        const Reply reply = charge(units, R"("hold_for":"5m")" + afterComma(moreFields));
        INFO(reply.body);
        REQUIRE(reply["valid"] == Json(true));
        return reply["hold_id"].text();
    }

    Reply settle(const std::string& holdId, std::int64_t units) const {
        return post("/v1/usage", fmt::format(R"({{"hold_id":"{}",{}}})", holdId, tokens(units)));
    }

    /// `SPENT HELD UNCERTAIN` of the tenant's limit on a meter.
    std::string balance(const std::string& meter = "tokens") const {
        const Reply listed = get("/v1/limits?tenant_id=" + acme.str());
        for (const Json& one : listed.items()) {
            if (one["meter"].text() == meter) {
                return fmt::format("{} {} {}", one["spent"].text(), one["held"].text(), one["uncertain"].text());
            }
        }
        return "no such limit";
    }

    std::string billed(const std::string& meter = "tokens") const {
        return column("/v1/usage?group_by=meter&since=2026-01-01T00:00:00Z&meter=" + meter, "used");
    }

    std::string entries(std::string_view field = "id", const std::string& query = {}) const {
        return column("/v1/usage/entries?tenant_id=" + acme.str() + query, field);
    }

    const Key key = issueKey(acme.str());

private:
    static std::string afterComma(const std::string& fields) { return fields.empty() ? "" : "," + fields; }
};

inline std::string reasonOf(const Reply& verdict) {
    return verdict["valid"] == Json(true) ? "valid" : verdict["reason"].text();
}

} // namespace tenantctl::test
