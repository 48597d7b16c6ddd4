#pragma once

#include "core/model/journal.hpp"
#include "core/model/ledger.hpp"
#include "core/model/meter.hpp"

#include <string>
#include <string_view>
#include <vector>

// What a store is asked to write in the journal. It knows nothing of repeats, settlements or reversals: it compares
// versions, checks amounts, and writes all of a booking or none of it.

namespace tenantctl {

enum class RowWrite : std::uint8_t { none, add, change, remove };

constexpr auto enumNames(RowWrite /*tag*/) {
    return std::array{"none", "add", "change", "remove"};
}

template <class Record> struct RowStep {
    Record row;                           ///< Unless it is added or changed, only its key counts.
    std::optional<std::int64_t> expected; ///< Its version. None expects that there is no such row.
    RowWrite write = RowWrite::none;
};

/// A change to one counter, or with no units a look. Neither part goes below zero.
struct Move {
    Counter counter;
    std::int64_t spent = 0;
    std::int64_t reserved = 0;
    std::optional<Instant> keptUntil;
    SpendingTerms terms{largestAmount};
    bool mustFit = false; ///< The booking is refused if this would leave more taken than the terms allow.
    Cause cause = Cause::use;
};

/// The column `counted`: the counters and units of the moves that have any.
std::string spellMoves(const std::vector<Move>& moves);
std::vector<Move> parseMoves(TenantId tenant, std::string_view counted);

/// The column `use`.
std::string spellUse(std::vector<MeterUse> use);
std::vector<MeterUse> parseUse(std::string_view use);

/// An entry that is added or removed changes the sums of usage too.
struct Booking {
    TenantId tenantId;
    std::optional<RowStep<UsageEntry>> entry;
    std::optional<RowStep<Reservation>> reservation;
    std::vector<Move> moves; ///< At most one for each counter.
    bool isStarved = false;  ///< As in a `Posting`.
};

/// Its bookings are tried in their order, and no two may name one row. Of a short window they may add to one period
/// only.
struct BookingBatch {
    /// With a server it is named like a `NamedDebit`, and passes over locked counters. Otherwise it waits for them.
    std::optional<ServerId> server;
    std::int64_t number = 0;
    bool isRepeat = false;
    bool keepsReceipt = true; ///< Without, it is tried each time that it is sent, so it must be safe to repeat.
    Instant sentAt;
    std::vector<Booking> bookings;
};

enum class BookingState : std::uint8_t {
    done,
    recalled, ///< Done, and servers have been sent a notice, since their blocks or refusals no longer hold.
    stale,    ///< A row has another version.
    tooMuch,
    overdue, ///< Too much, but the tenant has reservations that have expired and still count.
    locked,
    erased, ///< Its tenant.
};

constexpr auto enumNames(BookingState /*tag*/) {
    return std::array{"done", "recalled", "stale", "too_much", "overdue", "locked", "erased"};
}

/// A counter just after a booking.
struct CounterLevel {
    std::int64_t taken = 0;
    std::int64_t unspent = 0; ///< Of that, what reservations and servers' blocks have.
    std::optional<Account> account;

    bool operator==(const CounterLevel&) const = default;
};

/// A batch that has happened before is answered with the states that were done, `locked` for the rest, and nothing
/// else.
struct Booked {
    BookingState state = BookingState::done;
    std::vector<CounterLevel> levels; ///< One for each move.
    std::optional<Instant> storeTime; ///< If it is `locked` because a short window has moved on.

    // If it is stale, its rows as they are.
    std::optional<UsageEntry> entry;
    std::optional<Reservation> reservation;

    [[nodiscard]] bool isDone() const { return state == BookingState::done || state == BookingState::recalled; }
};

} // namespace tenantctl
