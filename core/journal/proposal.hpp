#pragma once

#include "core/journal/intent.hpp"

namespace tenantctl {

/// What all the bookings of one batch go by.
struct BookingTime {
    Instant now;
    Instant ofShortWindows; ///< Later, if the store has shown that our clock is behind.
};

/// A booking, and what it means if the store carries it out. Its first moves are those of the intent's charges.
struct Proposal {
    Booking booking;
    BookingResult result = BookingResult::booked;
};

/// All the rules of the journal. If the rows are not as `known` has them, the store says so, and this is asked again.
/// What it writes gets `version`.
Proposal propose(const Intent& intent, const KnownRows& known, BookingTime time, std::int64_t version);

} // namespace tenantctl
