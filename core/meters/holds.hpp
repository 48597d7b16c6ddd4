#pragma once

#include "core/base/page.hpp"
#include "core/change.hpp"
#include "core/journal/intent.hpp"

#include <optional>

// A verify or a check makes a hold, and an entry settles it.

namespace tenantctl {

Error noSuchHold(ReservationId id);

/// Those that still reserve something.
Page<Reservation, ReservationId> listHolds(const View& view, TenantId tenant, std::optional<ReservationId> cursor,
                                           std::int64_t most);

// A server does these two around its journal, and `releaseHold` does them in a transaction. One that has ended already
// stays as it is.
OwnedCall callOfRelease(ReservationId id, std::optional<Reservation> hold);
bool concludeRelease(const JournalCall& call);

struct ReleasedHold {
    Reservation hold;
    bool wasOpen = false;
};

ReleasedHold releaseHold(Change& change, ReservationId id);

/// Of a hold or a slot.
Json toJson(const Reservation& reservation);

} // namespace tenantctl
