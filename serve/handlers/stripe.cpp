#include "serve/handlers/stripe.hpp"

#include "core/stripe/events.hpp"
#include "core/stripe/overage.hpp"
#include "core/stripe/status.hpp"
#include "core/stripe/sync.hpp"

namespace tenantctl {

Response handlers::receiveStripeEvent(const Call& call) {
    const http::Request& request = call.request();
    const bool isNoted = stripe::receiveEvent(call.registry(), call.parts().options.stripe,
                                              request.header("Stripe-Signature").value_or(""), request.body);
    if (const auto& worker = call.parts().stripeWorker; worker && isNoted) {
        worker->wake();
    }
    return json(200, Json::object({{"noted", isNoted}}));
}

Response handlers::syncWithStripe(const Call& call) {
    call.requireNoQuery();
    const stripe::SyncRequest request = call.body([](Fields& fields) {
        return stripe::SyncRequest{
            fields.id<TenantId>("tenant_id"), fields.boolean("dry_run").value_or(false),
            [agrees = fields.boolean("allow_many_endings").value_or(false)](const auto& /*slugs*/) { return agrees; }};
    });
    if (auto earlier = call.earlierAnswer()) {
        return std::move(*earlier);
    }
    const ServerParts& parts = call.parts();
    stripe::Client unconfigured({}, parts.registry.clock()); // The sync says what is missing.
    const stripe::SyncResult result =
        stripe::sync(call.registry(), parts.stripeWorker ? parts.stripeWorker->client() : unconfigured, call.actor(),
                     request, noProgress);
    return call.write([&](Change& /*change*/) { return json(200, toJson(result)); });
}

Response handlers::getStripeStatus(const Call& call) {
    const auto tenant = call.query([](Fields& fields) { return fields.id<TenantId>("tenant_id"); });
    const stripe::Status status = call.read(
        [&](const View& view) { return stripe::readStatus(view, call.parts().options.stripe, tenant); }, Pace::bulk);
    return json(200, toJson(status, limits::page));
}

Response handlers::listStripeOverage(const Call& call) {
    std::int64_t most = 0;
    const StripeOverageFilter filter = call.query([&](Fields& fields) {
        StripeOverageFilter given = stripe::readOverageFilter(fields);
        given.tenantId = fields.id<TenantId>("tenant_id");
        most = pageLimit(fields);
        return given;
    });
    return page(call.read([&](const View& view) { return stripe::listOverage(view, filter, most); }));
}

Response handlers::resolveStripeOverage(const Call& call) {
    const stripe::Resolution request = call.body([](Fields& fields) {
        return stripe::Resolution{requiredTenantId(fields), fields.textOrEmpty("meter"),
                                  fields.require({"reason"}).textOrEmpty("reason")};
    });
    return call.write([&](Change& change) { return items(toJson(stripe::resolveOverage(change, request))); });
}

} // namespace tenantctl
