#include "core/limits/shapes.hpp"
#include "core/meters/holds.hpp"
#include "core/meters/slots.hpp"
#include "serve/handlers/journal_calls.hpp"
#include "serve/handlers/meters.hpp"

namespace tenantctl {
namespace {

SlotName slotInPath(const Call& call) {
    return {call.pathId<TenantId>(), call.parameter(1), call.parameter(2)};
}

struct SlotPageQuery {
    std::string cursor;
    std::int64_t most = 0;
};

SlotPageQuery readSlotPageQuery(Fields& fields) {
    return {filledText(fields, "cursor"), pageLimit(fields)};
}

} // namespace

Response handlers::listHolds(const Call& call) {
    std::optional<ReservationId> cursor;
    std::int64_t most = 0;
    const TenantId tenant = call.query([&](Fields& fields) {
        cursor = fields.id<ReservationId>("cursor");
        most = pageLimit(fields);
        return requiredTenantId(fields);
    });
    return page(call.read([&](const View& view) { return tenantctl::listHolds(view, tenant, cursor, most); }));
}

void handlers::releaseHold(const SharedCall& call) {
    call->requireNoFields();
    const auto id = call->pathId<ReservationId>();
    withHold(call, id, [call, id](std::optional<Reservation> hold) {
        bookAndAnswer(call, callOfRelease(id, std::move(hold)), [](const JournalCall& booked) {
            concludeRelease(booked);
            return noContent();
        });
    });
}

void handlers::takeSlot(const SharedCall& call) {
    call->requireNoQuery();
    const SlotName name = slotInPath(*call);
    const std::optional<Duration> lifetime = call->body(readSlotLifetime);
    withPayer(call, {name.tenantId.str()}, [call, name, lifetime](const CheckSubject& payer) {
        OwnedCall take = callOfTake(name, lifetime, payer.standing, call->parts().registry.clock().now());
        bookAndAnswer(call, std::move(take), [meters = payer.standing->meters](JournalCall& booked) {
            const TakenSlot taken = concludeTake(booked, *meters);
            return json(taken.isNew ? 201 : 200, toJson(taken));
        });
    });
}

void handlers::freeSlot(const SharedCall& call) {
    call->requireNoFields();
    const SlotName name = slotInPath(*call);
    withPayer(call, {name.tenantId.str()}, [call, name](const CheckSubject& payer) {
        bookAndAnswer(call, callOfFree(name, payer.standing), [](const JournalCall& booked) {
            requireDecided(booked);
            return noContent();
        });
    });
}

Response handlers::getSlot(const Call& call) {
    call.requireNoQuery();
    return json(200, toJson(call.lookUp([&](const View& view) { return tenantctl::getSlot(view, slotInPath(call)); })));
}

Response handlers::listSlots(const Call& call) {
    const SlotPageQuery query = call.query(readSlotPageQuery);
    return page(call.read([&](const View& view) {
        return tenantctl::listSlots(view, call.pathId<TenantId>(), "", query.cursor, query.most);
    }));
}

Response handlers::listSlotsOfMeter(const Call& call) {
    const SlotPageQuery query = call.query(readSlotPageQuery);
    const auto tenant = call.pathId<TenantId>();
    return call.read([&](const View& view) {
        const auto slots = tenantctl::listSlots(view, tenant, call.parameter(1), query.cursor, query.most);
        return page(slots, toJson(slotUse(view, tenant, call.parameter(1))));
    });
}

Response handlers::listLimitsOverSlots(const Call& call) {
    SlotCountFilter filter;
    const SlotPageQuery query = call.query([&](Fields& fields) {
        filter = {fields.id<TenantId>("tenant_id"), filledText(fields, "meter")};
        return readSlotPageQuery(fields);
    });
    return page(call.read(
        [&](const View& view) { return tenantctl::listLimitsOverSlots(view, filter, query.cursor, query.most); },
        Pace::bulk));
}

} // namespace tenantctl
