#include "core/journal/intent.hpp"

#include "core/base/crypto.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

/// A UUID of version 8, which leaves the other bits to us.
ReservationId reservationIdFrom(const std::string& name) {
    ReservationId id;
    blake2b(id.bytes, name);
    id.bytes[6] = static_cast<std::uint8_t>((id.bytes[6] & 0x0FU) | 0x80U);
    id.bytes[8] = static_cast<std::uint8_t>((id.bytes[8] & 0x3FU) | 0x80U);
    return id;
}

} // namespace

ReservationId holdIdOf(TenantId tenant, std::string_view entryId) {
    return reservationIdFrom(fmt::format("hold {} {}", tenant.str(), entryId));
}

ReservationId slotIdOf(TenantId tenant, std::string_view meter, std::string_view item) {
    return reservationIdFrom(fmt::format("slot {} {} {}", tenant.str(), meter, item));
}

OwnedCall expiryOf(Reservation due, Instant surelyNow) {
    Intent intent{.act = Act::expire, .tenantId = due.tenantId, .reservation = {.id = due.id, .expiresAt = surelyNow}};
    return callFor(std::move(intent), {.reservation = std::move(due)});
}

void requireDecided(const JournalCall& call) {
    if (call.result == BookingResult::unavailable) {
        throw Error(ErrorCode::unavailable, "the database is too busy or away, so this has not happened");
    }
    if (call.result == BookingResult::unknown) {
        throw Error(ErrorCode::outcomeUnknown, "the outcome is unknown, since the database did not answer in time. "
                                               "Send the same request again: it counts only once");
    }
}

} // namespace tenantctl
