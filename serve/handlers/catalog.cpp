#include "core/catalog/catalog.hpp"
#include "core/audit/log.hpp"
#include "core/audit/shapes.hpp"
#include "core/base/reason.hpp"
#include "core/catalog/entitlements.hpp"
#include "core/catalog/search.hpp"
#include "serve/handlers/handlers.hpp"

namespace tenantctl {
namespace {

struct CatalogRequest {
    TenantId tenantId;
    std::string product;
};

CatalogRequest readCatalogRequest(Fields& fields) {
    return {requiredTenantId(fields), fields.require({"product"}).textOrEmpty("product")};
}

} // namespace

std::optional<Response> handlers::listProducts(const Call& call, ReadFrom from) {
    const auto catalog = call.cached(from).listProducts();
    return catalog ? std::optional(items(toJson(*catalog))) : std::nullopt;
}

Response handlers::setProduct(const Call& call) {
    const ProductUpdate update =
        call.body([&](Fields& fields) { return readProductUpdate(fields, call.parameter(0)); });
    return call.write([&](Change& change) { return json(200, toJson(tenantctl::setProduct(change, update))); });
}

Response handlers::removeProduct(const Call& call) {
    return call.remove(tenantctl::removeProduct, call.parameter(0));
}

Response handlers::requestProduct(const Call& call) {
    const CatalogRequest request = call.body(readCatalogRequest);
    return call.write([&](Change& change) {
        tenantctl::requestProduct(change, request.tenantId, request.product);
        return json(202, describeRequest(request.tenantId, request.product));
    });
}

Response handlers::listProductRequests(const Call& call) {
    std::optional<EventId> cursor;
    std::int64_t limit = 0;
    const EventFilter filter = call.query([&](Fields& fields) {
        cursor = fields.integer("cursor");
        limit = pageLimit(fields);
        return productRequests(fields.id<TenantId>("tenant_id"), fields.textOrEmpty("product"),
                               fields.instant("since"));
    });
    return page(
        call.lookUp([&](const View& view) { return tenantctl::listEvents(view, filter, Order::desc, cursor, limit); }));
}

Response handlers::startTrial(const Call& call) {
    const CatalogRequest request = call.body(readCatalogRequest);
    return call.write([&](Change& change) {
        return json(201, toJson(tenantctl::startTrial(change, request.tenantId, request.product), change.now()));
    });
}

std::optional<Response> handlers::listEntitlements(const Call& call, ReadFrom from) {
    const CallerReads reads = call.cached(from);
    const auto held = reads.listEntitlements(call.query(requiredTenantId));
    return held ? std::optional(items(toJson(*held, reads.now))) : std::nullopt;
}

Response handlers::searchEntitlements(const Call& call) {
    const auto query =
        call.query([](Fields& fields) { return std::pair(readEntitlementFilter(fields), pageLimit(fields)); });
    return call.lookUp([&](const View& view) {
        const auto found = tenantctl::searchEntitlements(view, query.first, query.second);
        return json(200, Json::object({{"items", toJson(found.items, view.now)},
                                       {"next_cursor", found.next ? entitlementCursor(*found.next) : ""}}));
    });
}

Response handlers::updateEntitlement(const Call& call) {
    const auto tenantId = call.pathId<TenantId>();
    const EntitlementUpdate update = call.body(readEntitlementUpdate);
    return call.write([&](Change& change) {
        return json(200,
                    toJson(tenantctl::updateEntitlement(change, tenantId, call.parameter(1), update), change.now()));
    });
}

Response handlers::grantEntitlement(const Call& call) {
    const auto tenantId = call.pathId<TenantId>();
    const Grant request = call.body(readGrant);
    return call.write([&](Change& change) {
        return json(200,
                    toJson(tenantctl::grantEntitlement(change, tenantId, call.parameter(1), request), change.now()));
    });
}

Response handlers::revokeEntitlement(const Call& call) {
    const auto tenantId = call.pathId<TenantId>();
    const std::string reason = call.body(readReason);
    return call.write([&](Change& change) {
        tenantctl::revokeEntitlement(change, tenantId, call.parameter(1), reason);
        return noContent();
    });
}

Response handlers::resetEntitlement(const Call& call) {
    const auto tenantId = call.pathId<TenantId>();
    call.requireNoFields();
    return call.write([&](Change& change) {
        return json(200, toJson(tenantctl::resetEntitlement(change, tenantId, call.parameter(1)), change.now()));
    });
}

} // namespace tenantctl
