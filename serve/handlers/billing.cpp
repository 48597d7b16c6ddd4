#include "serve/handlers/billing.hpp"

#include "core/audit/tree/proof_shapes.hpp"
#include "core/billing/credits.hpp"
#include "core/billing/statements.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

Statement statementInPath(const Call& call, const View& view) {
    const auto tenant = call.pathId<TenantId>();
    const auto choice = parsePeriodChoice(call.parameter(1));
    if (!choice) {
        throw Error(ErrorCode::notFound,
                    fmt::format("there is no period {}: it must be {}", quote(call.parameter(1)), periodChoices));
    }
    return getStatement(view, tenant, *choice);
}

/// `read` takes the filter's other fields.
template <class List> Response pageOfTenant(const Call& call, const auto& read, List list) {
    std::int64_t most = 0;
    const auto filter = call.query([&](Fields& fields) {
        auto given = read(fields);
        given.tenantId = fields.id<TenantId>("tenant_id");
        most = pageLimit(fields);
        return given;
    });
    return page(call.read([&](const View& view) { return list(view, filter, most); }));
}

} // namespace

Response handlers::grantCredit(const Call& call) {
    const auto request =
        call.body([](Fields& fields) { return std::pair(requiredTenantId(fields), readCreditGrant(fields)); });
    return call.write([&](Change& change) {
        const CreditEdit granted = tenantctl::grantCredit(change, request.first, request.second);
        return json(granted.hasChanged ? 201 : 200, toJson(granted));
    });
}

Response handlers::listCredits(const Call& call) {
    const Instant now = call.parts().registry.clock().now();
    return pageOfTenant(call, [now](Fields& fields) { return readCreditFilter(fields, now); }, tenantctl::listCredits);
}

Response handlers::voidCredit(const Call& call) {
    const CreditPlace place(call.pathId<TenantId>(), call.parameter(1));
    const std::string reason = call.body([](Fields& fields) { return fields.textOrEmpty("reason"); });
    return call.write([&](Change& change) { return json(200, toJson(tenantctl::voidCredit(change, place, reason))); });
}

Response handlers::listStatements(const Call& call) {
    return pageOfTenant(call, readStatementFilter, tenantctl::listStatements);
}

Response handlers::getStatement(const Call& call) {
    call.requireNoQuery();
    return json(200, toJson(call.read([&](const View& view) { return statementInPath(call, view); })));
}

Response handlers::proveStatement(const Call& call) {
    const std::string key = call.query([](Fields& fields) { return fields.textOrEmpty("key"); });
    return json(200, toJson(call.read([&](const View& view) {
                    const Statement statement = statementInPath(call, view);
                    Prover prover(view, key);
                    return tenantctl::proveStatement(view, statement, prover, prover.treeOf(view, std::nullopt));
                })));
}

} // namespace tenantctl
