#include "core/model/account.hpp"

#include "core/model/usage.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

std::int64_t atLeastZero(std::int64_t units) {
    return std::max<std::int64_t>(units, 0);
}

/// Takes up to `most` out of `units`, and returns how many.
std::int64_t takeUpTo(std::int64_t& units, std::int64_t most) {
    const std::int64_t part = std::min(units, atLeastZero(most));
    units -= part;
    return part;
}

} // namespace

UnitsLeft UnitsLeft::downTo(std::int64_t remaining) const {
    UnitsLeft kept;
    kept.overage = takeUpTo(remaining, overage);
    kept.credits = takeUpTo(remaining, credits);
    kept.allowance = takeUpTo(remaining, allowance);
    return kept;
}

UnitsLeft Account::left(const SpendingTerms& terms) const {
    return {atLeastZero(terms.amount - fromAllowance), atLeastZero(credits - promised),
            atLeastZero(terms.overageCap - overage)};
}

void Account::classify(std::int64_t units, const SpendingTerms& terms, Cause cause) {
    const std::int64_t change = std::clamp(units, -spent(), largestSum - spent());
    const std::int64_t creditedBefore = fromCredits;
    if (std::int64_t rest = change; rest >= 0) {
        fromAllowance += takeUpTo(rest, terms.amount - fromAllowance);
        fromCredits += takeUpTo(rest, credits);
        overage += takeUpTo(rest, terms.overageCap - overage);
        excess += rest;
    } else {
        rest = -rest;
        for (std::int64_t* kind : {&excess, &overage, &fromCredits, &fromAllowance}) {
            *kind -= takeUpTo(rest, *kind);
        }
    }
    credits -= fromCredits - creditedBefore;
    adjusted += cause == Cause::adjustment ? change : 0;
    carried += cause == Cause::carry ? change : 0;
}

} // namespace tenantctl
