#pragma once

#include "tests/support/harness.hpp"

#include <string>

namespace tenantctl::test {

/// Counts valid verifies that named the product.
inline void noteVerifies(const Records& records, TenantId tenant, const std::string& product, std::int64_t count) {
    records.registry.writeUnlogged([&](const View& view) {
        const UsageGroup group{
            .time = view.now, .tenantId = tenant, .product = product, .outcome = "valid", .meter = "requests"};
        view.rows.usage().add(UsageLedger::tenantHours, {{.group = group, .verifies = count, .used = count}});
    });
}

/// A server with the plans `pro` and `basic`, and the tenant `globex` on `pro`.
class Priced : public Harness {
public:
    explicit Priced(StoreKind kind) : Harness(kind) {
        put("/v1/plans/basic", R"({"features":{"sso":false,"retention_days":7}})");
        put("/v1/plans/pro", R"({"name":"Pro","products":["analytics"],"features":{"sso":true,"retention_days":90}})");
        globex = createTenant("globex", R"("plan":"pro")");
    }

    /// It must succeed.
    Reply put(const std::string& path, const std::string& body = {}) const {
        Reply reply = call("PUT", path, body);
        INFO(path << ": " << reply.body);
        REQUIRE(reply.status == 200);
        return reply;
    }

    Reply patchGlobex(const std::string& fields) const {
        return call("PATCH", "/v1/tenants/" + globex, "{" + fields + "}");
    }

    Reply check(const std::string& fields = {}) const {
        return post("/v1/check", R"({"tenant":"globex")" + (fields.empty() ? "" : "," + fields) + "}");
    }

    /// `valid`, or the reason.
    std::string checked(const std::string& fields = {}) const {
        const Reply reply = check(fields);
        return reply["valid"] == Json(true) ? "valid" : reply["reason"].text();
    }

    [[nodiscard]] std::string pathOf(const std::string& kind, const std::string& name) const {
        return "/v1/" + kind + "/" + globex + "/" + name;
    }

    [[nodiscard]] std::string timeIn(Duration duration) const { return Json(clock.now() + duration).dump(); }

    std::string globex;
};

} // namespace tenantctl::test
