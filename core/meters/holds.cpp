#include "core/meters/holds.hpp"

#include "core/journal/in_transaction.hpp"
#include "core/tenants/tenants.hpp"

namespace tenantctl {

Error noSuchHold(ReservationId id) {
    return {ErrorCode::notFound, "no hold " + quote(id.str()), "See a tenant's holds: tenantctl hold list TENANT"};
}

Page<Reservation, ReservationId> listHolds(const View& view, TenantId tenant, std::optional<ReservationId> cursor,
                                           std::int64_t most) {
    Checks checks;
    checks.pageSize(most);
    checks.finish();
    getTenant(view, tenant);
    return makePage(view.rows.journal().holds(tenant, cursor, view.now, most + 1), most, &Reservation::id);
}

OwnedCall callOfRelease(ReservationId id, std::optional<Reservation> hold) {
    if (!hold) {
        throw noSuchHold(id);
    }
    Intent intent{.act = Act::release, .tenantId = hold->tenantId, .reservation = {.id = id}};
    return callFor(std::move(intent), {.reservation = std::move(hold)});
}

bool concludeRelease(const JournalCall& call) {
    requireDecided(call);
    if (call.result == BookingResult::notFound) {
        throw noSuchHold(call.intent.reservation.id);
    }
    return call.result == BookingResult::booked;
}

ReleasedHold releaseHold(Change& change, ReservationId id) {
    const Change::MerelyAdding nothingCachedChanges(change);
    const std::vector<Reservation> found = change.rows().journal().findReservations({id});
    JournalCall call =
        bookInTransaction(change, callOfRelease(id, found.empty() ? std::nullopt : std::optional(found.front())));
    const bool wasOpen = concludeRelease(call);
    return {std::move(call.known.reservation.value()), wasOpen};
}

Json toJson(const Reservation& reservation) {
    if (reservation.isSlot()) {
        return Json::object({{"tenant_id", reservation.tenantId},
                             {"meter", reservation.meter},
                             {"item", reservation.item},
                             {"created_at", reservation.createdAt},
                             {"expires_at", reservation.expiresAt}});
    }
    return Json::object({{"id", reservation.id},
                         {"tenant_id", reservation.tenantId},
                         {"state", reservation.state},
                         {"key_id", reservation.keyId},
                         {"product", reservation.product},
                         {"use", Json::raw(reservation.use)},
                         {"entry_id", reservation.entryId},
                         {"created_at", reservation.createdAt},
                         {"expires_at", reservation.expiresAt}});
}

} // namespace tenantctl
