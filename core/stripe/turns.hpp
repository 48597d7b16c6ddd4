#pragma once

#include "core/model/stripe.hpp"
#include "core/stripe/bounds.hpp"

#include <algorithm>

// The steps of a row's turn, for customers and for overage.

namespace tenantctl::stripe {

/// It stays due, so that another process takes it over if this one dies.
inline void claimTurn(StripeTurn& turn, Instant now) {
    turn.dueAt = std::min(turn.dueAt.value_or(now), now);
    turn.claim = StripeClaimId::random();
    turn.claimedUntil = now + bounds::claimTime;
}

/// A call that starts by then ends while the claim lasts.
inline Instant latestStartOf(const StripeTurn& turn) {
    return turn.claimedUntil.value_or(Instant{}) - bounds::requestTime;
}

inline StripeTurn afterFailure(const StripeTurn& turn, Instant now) {
    constexpr std::int64_t mostDoublings = 16;
    const Duration wait = bounds::firstRetry * (1 << std::min(turn.failures, mostDoublings));
    return {.dueAt = now + std::min(wait, bounds::longestRetry), .failures = turn.failures + 1};
}

/// For a call that was never made.
inline StripeTurn handedBack(const StripeTurn& turn) {
    return {.dueAt = turn.dueAt, .failures = turn.failures};
}

} // namespace tenantctl::stripe
