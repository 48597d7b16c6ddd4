#include "core/metering/block.hpp"

#include "core/limits/sweep.hpp"
#include "core/model/lease.hpp"

#include <algorithm>
#include <cmath>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

constexpr Duration idleAfter = 500ms;

// While others have units that they may give back, a shortage is believed the longer, the longer its counter has stood
// still. The longest outlasts the time between two reviews, so a flood never has to wait for the store.
constexpr Duration shortestBelief = 10ms;
constexpr Duration longestBelief = 1500ms;

// A counter is mostly locked by another server's debit, which is over in a moment.
constexpr Duration longestPauseWhileLocked = 20ms;
constexpr Duration starvedAfter = 250ms;

std::int64_t wholeUnits(double units) {
    return static_cast<std::int64_t>(std::min(units, static_cast<double>(largestAmount)));
}

} // namespace

std::int64_t unitsBeyondAmount(const std::optional<Account>& account, const SpendingTerms& terms) {
    return account ? account->fromCredits + account->credits + terms.overageCap : 0;
}

bool Block::spans(Instant time) const {
    return !abandoned_ && time >= period_.start && (!period_.end || time < *period_.end);
}

void Block::follow(const Block& earlier) {
    demand_ = earlier.demand_;
    busySince_ = earlier.busySince_;
    weighedAt_ = earlier.weighedAt_;
}

void Block::visit(Instant time, Moment now) {
    usedAt_ = now;
    if (account_ && account_->nextExpiry &&
        *account_->nextExpiry <= time) { // The block may have come from that credit.
        owed_ += std::exchange(held_, 0);
        seenAt_.reset();
    }
    dropIfUnconfirmed(now);
}

/// By now the store may count the block as uncertain, and an operator may have released it.
void Block::dropIfUnconfirmed(Moment now) {
    if (now - confirmedAt_ > blockTrustedFor) {
        owed_ += std::exchange(held_, 0);
    }
}

bool Block::hasAmountsOf(const Allowance& allowance) const {
    return terms_.amount == allowance.amount && terms_.overageCap == allowance.overageCap;
}

bool Block::hasTerms(const Allowance& allowance) const {
    return hasAmountsOf(allowance) && adoptedAt_ >= allowance.readAt;
}

Block::Cover Block::cover(const Charge& charge, Moment askedAt, Moment now) const {
    if (!seenAt_ || !hasTerms(*charge.allowance)) {
        return Cover::unknown;
    }
    if (charge.units <= held_) {
        return Cover::held;
    }
    const bool believed =
        *seenAt_ >= askedAt || (now - *seenAt_ < believedFor_ && charge.units > remaining() + inHolds_);
    return believed && charge.units > remaining() ? Cover::exceeded : Cover::mustAsk;
}

std::int64_t Block::unspent() const {
    return held_ + reserved_ + owed_ + flight_.fromHeld + flight_.fromOwed;
}

std::int64_t Block::remaining() const {
    return std::max(left_ + unspent(), held_ + reserved_);
}

void Block::spend(std::int64_t units) {
    if (spent_ == 0) {
        spentUnder_ = terms_;
    }
    spentAt_ = usedAt_;
    held_ -= units;
    spent_ += units;
    demand_ += static_cast<double>(units);
}

bool Block::isIdle(Moment now) const {
    return now - usedAt_ >= idleAfter;
}

Duration Block::lockedFor(Moment now) const {
    return std::chrono::duration_cast<Duration>(now - lockedSince_.value_or(now));
}

void Block::noteShortage(const Allowance& allowance, std::int64_t units) {
    if (!reached_ && (!shortage_ || units > shortage_->units)) {
        shortage_ = std::make_unique<Shortage>(Shortage{allowance, units});
    }
}

std::optional<Reached> Block::confirmShortage() {
    if (!shortage_ || !seenAt_) {
        return std::nullopt;
    }
    std::optional<Reached> reached;
    if (shortage_->units > remaining() + heldByOthers_ + inHolds_) {
        reached = {shortage_->allowance, period_, ceiling() - left_ - unspent(), remaining(),
                   unitsBeyondAmount(account_, terms_)};
        reached_ = true;
    }
    if (reached || shortage_->units <= remaining() + inHolds_) {
        shortage_.reset();
    }
    return reached;
}

void Block::adopt(const Allowance& allowance, Moment now) {
    if (hasTerms(allowance)) {
        return;
    }
    if (!hasAmountsOf(allowance)) {
        shortage_.reset();
    }
    owed_ += std::exchange(held_, 0);
    terms_ = allowance.terms();
    left_ = allowance.counter.isBilled() ? endless : allowance.amount; // Only the store knows the credits.
    adoptedAt_ = now;
    termsReadAt_ = allowance.readAt;
    lowMark_ = 0;
    seenAt_.reset();
    reached_ = false;
}

bool Block::canPlan(const Charge& charge) const {
    return hasTerms(*charge.allowance) && (charge.units == 0 || reserved_ + claimed_ + charge.units <= remaining());
}

bool Block::plan(std::int64_t units) {
    if (units <= held_) {
        held_ -= units;
        reserved_ += units;
        return false;
    }
    smallestClaim_ = claimed_ == 0 ? units : std::min(smallestClaim_, units);
    claimed_ += units;
    return true;
}

void Block::weighDemand(Moment now) {
    demand_ *= std::exp(-std::chrono::duration<double>(now - std::exchange(weighedAt_, now)).count());
}

/// Demand needs seconds to rise to the rate of calls, and blocks that waited for it would take a debit for each step.
/// So that of a young block is scaled up by what is still missing.
double Block::unitsInSecond(Moment now) const {
    constexpr double leastRisen = 0.02;
    // A first call stands for a rate only in a short window, where units that a kill leaves uncertain soon matter no
    // more.
    const double units = demand_ == 0 && !name_.window.lastsADayOrMore() ? static_cast<double>(claimed_) : demand_;
    return units / std::max(1 - std::exp(-std::chrono::duration<double>(now - busySince_).count()), leastRisen);
}

/// Twice what a debit aims at, in both respects, so that a block does not go back and forth.
std::int64_t Block::mostToHold() const {
    return std::min(
        {ceiling() / heldShare, wholeUnits(4 * unitsInSecond(weighedAt_)), remaining() / (Debit::spareShare / 2)});
}

std::int64_t Block::spareToAim(Moment now) const {
    // Until a lease has passed, other servers may still be spending under an older and higher amount. Units that we
    // set aside now could be past the new one by the time they are spent.
    if (now - termsReadAt_ < leaseWait) {
        return 0;
    }
    return std::min(ceiling() / heldShare, wholeUnits(2 * unitsInSecond(now)));
}

Posting Block::beginPosting(Moment now, bool stopping) {
    dropIfUnconfirmed(now);
    // A claim asks for all that its call needs, so what was too little for it goes back first.
    const bool claims = claimed_ > 0;
    // Refused calls keep no units here: those may be just what another server lacks for the same calls.
    const bool keepsNothing = stopping || (!claims && now - spentAt_ >= idleAfter);
    const std::int64_t aim = keepsNothing ? 0 : spareToAim(now);
    const std::int64_t kept = keepsNothing || claims ? 0 : std::min(held_, mostToHold());
    weighDemand(now);
    claimed_ = 0;

    flight_ = {.startedAt = now,
               .spent = std::exchange(spent_, 0),
               .fromHeld = std::exchange(held_, kept) - kept,
               .fromOwed = std::exchange(owed_, 0)};
    lowMark_ = 0;
    const std::int64_t spare = (claims || flight_.fromHeld == 0) && kept <= aim / 2 ? aim - kept : 0;
    const std::int64_t leastForSpare = spare > 0 ? Debit::spareShare : 0;
    return {.counter = {name_, period_.start},
            .keptUntil = keptUntil(name_.window, period_),
            .amount = terms_.amount,
            .spent = flight_.spent,
            .returned = flight_.fromHeld + flight_.fromOwed,
            .least = claims ? smallestClaim_ : leastForSpare,
            .spare = spare,
            .isStarved = lockedFor(now) >= starvedAfter,
            .overageCap = terms_.overageCap,
            .spentUnder = spentUnder_};
}

void Block::finishPosting(const Posted& posted, Moment now) {
    const Moment askedAt = flight_.startedAt;
    if (posted.state == PostingState::done) {
        flight_ = {};
        held_ += std::exchange(reserved_, 0);
        dropIfUnconfirmed(now);
        held_ += posted.granted;
        confirmedAt_ = askedAt;
        lockedSince_.reset();
    } else {
        cancelPosting();
        lockedSince_ = lockedSince_.value_or(now);
        retryAt_ = now + std::min(lockedFor(now) / 4, longestPauseWhileLocked);
        abandoned_ = abandoned_ || posted.state == PostingState::over;
    }
    noteCounter(posted, askedAt);
    lowMark_ = posted.state == PostingState::done ? std::min(held_, mostToHold()) / 3 : 0;
}

void Block::noteCounter(const Posted& posted, Moment askedAt) {
    account_ = posted.account;
    const std::int64_t left = ceiling() - posted.taken;
    const bool stoodStill = seenAt_ && left == left_;
    believedFor_ = stoodStill ? std::min(believedFor_ * 4, longestBelief) : shortestBelief;
    if (posted.state == PostingState::done && posted.heldByOthers == 0 && posted.reserved == 0) {
        believedFor_ = longestBelief; // Whatever else makes room posts a notice.
    }
    left_ = left;
    heldByOthers_ = posted.heldByOthers;
    inHolds_ = posted.reserved;
    seenAt_ = askedAt;

    // What the store no longer has in our name was released. It can be neither spent nor handed back.
    const std::int64_t ours = std::max<std::int64_t>(posted.held - spent_, 0);
    held_ = std::min(held_, ours);
    owed_ = std::min(owed_, ours - held_);
}

void Block::cancelPosting() {
    const Flight flight = std::exchange(flight_, {});
    spent_ += flight.spent;
    held_ += std::exchange(reserved_, 0) + flight.fromHeld;
    owed_ += flight.fromOwed;
}

} // namespace tenantctl
