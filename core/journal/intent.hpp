#pragma once

#include "core/limits/allowance.hpp"
#include "core/model/booking.hpp"

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// What a caller wants of the journal, and how that went.

namespace tenantctl {

enum class Act : std::uint8_t {
    record, ///< An entry, whatever the limits say.
    charge, ///< An entry, if it fits.
    hold,
    settle,
    release,
    take, ///< A slot.
    free,
    expire,
    reverse, ///< A charge, hold or take whose caller was told `unavailable`.
    find,    ///< A reservation.
};

struct Intent {
    Act act = Act::record;
    TenantId tenantId;

    /// As it is to be written, without its time. A hold has a `use` here if its `requests` is to be an entry. A
    /// settlement without an id gets its hold's.
    UsageEntry entry;

    /// The same for a hold or a take. Most other acts give only its id. To expire it, `expiresAt` is a time that has
    /// surely come.
    Reservation reservation;

    std::vector<Charge> charges;       ///< One for each limit that applies.
    std::shared_ptr<const void> terms; ///< Owns their allowances.
};

/// The rows as the store last showed them. One that has not been seen is taken to be absent, until the store objects.
struct KnownRows {
    std::optional<UsageEntry> entry;
    std::optional<Reservation> reservation;
};

enum class BookingResult : std::uint8_t {
    booked,
    repeated, ///< It was so already.
    refused,
    conflict, ///< Its id stands for something else.
    notFound,
    unavailable, ///< It has not happened, or will be reversed.
    unknown,     ///< It may have happened, or may yet.
};

struct JournalCall {
    using Done = std::function<void(JournalCall&)>;

    Intent intent;
    KnownRows known; ///< In the end, with what was written.
    Done done;
    BookingResult result = BookingResult::unavailable;
    std::vector<std::int64_t> taken; ///< Of each charge's counter afterwards, if the store has said.
    bool recalledBlocks = false;     ///< Then its answer has to wait out the lease.
    Moment askedAt;
};

using OwnedCall = std::unique_ptr<JournalCall>;

inline OwnedCall callFor(Intent intent, KnownRows known = {}) {
    return std::make_unique<JournalCall>(std::move(intent), std::move(known));
}

// These follow from the names, so that a repeat finds the first one's row on any server.
ReservationId holdIdOf(TenantId tenant, std::string_view entryId);
ReservationId slotIdOf(TenantId tenant, std::string_view meter, std::string_view item);

/// Gives back what an expired reservation took.
OwnedCall expiryOf(Reservation due, Instant surelyNow);

/// Throws unless the store has decided the call.
void requireDecided(const JournalCall& call);

} // namespace tenantctl
