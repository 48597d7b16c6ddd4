#include "core/metering/spender.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;
using Cover = Block::Cover;

constexpr Duration stuckAfter = 3s;

} // namespace

std::optional<Spender::Outcome> Spender::tryTake(std::vector<Charge>& charges) {
    if (stopping_) {
        return std::nullopt;
    }
    const Now now = readClock();
    visit(charges, now);
    return attempt(charges, now.moment, now.moment, false);
}

void Spender::take(Call call) {
    const Now now = readClock();
    call.askedAt = now.moment;
    if (stopping_ || !waiting_.hasRoomFor(call.charges.at(0).allowance->counter.tenantId)) {
        news_.answered.push_back(std::move(call));
    } else if (isStalled(now.moment)) {
        answer(call, now, true);
    } else {
        keepWaiting(std::move(call));
    }
}

bool Spender::isStalled(Moment now) const {
    return sentAt_ && now - *sentAt_ > bounds::unansweredDebit;
}

bool Spender::hasWork() const {
    return !posted_.empty() || !waiting_.empty() || blocks_.hasWork(momentOn(clock_));
}

void Spender::visit(std::vector<Charge>& charges, Now now) {
    visited_.clear();
    for (Charge& charge : charges) {
        Slot& slot = blocks_.visit(charge, now.time, now.moment);
        charge.period = slot.block.period();
        visited_.push_back(&slot);
    }
}

/// On the last chance, the store is away: a limit that the call does not use may then stay unknown.
std::optional<Spender::Outcome> Spender::attempt(std::vector<Charge>& charges, Moment askedAt, Moment now,
                                                 bool lastChance) {
    bool allKnown = true;
    bool allHeld = true;
    bool exceeded = false;
    for (std::size_t index = 0; index < charges.size(); ++index) {
        Charge& charge = charges[index];
        const Block& block = visited_[index]->block;
        const Cover cover = block.cover(charge, askedAt, now);
        charge.remaining = cover == Cover::unknown ? std::nullopt : std::optional(block.remaining());
        charge.left = block.left();
        charge.inHolds = block.inHolds();
        charge.exceeded = cover == Cover::exceeded;
        allKnown = allKnown && cover != Cover::unknown;
        allHeld = allHeld && (cover == Cover::held || charge.units == 0);
        exceeded = exceeded || charge.exceeded;
    }
    if ((!allKnown && !lastChance) || (!exceeded && !allHeld)) {
        return std::nullopt;
    }
    const Outcome outcome = exceeded ? Outcome::refused : Outcome::admitted;
    conclude(charges, outcome);
    return outcome;
}

void Spender::conclude(std::vector<Charge>& charges, Outcome outcome) {
    const bool admitted = outcome == Outcome::admitted;
    for (std::size_t index = 0; index < charges.size(); ++index) {
        Charge& charge = charges[index];
        Slot& slot = *visited_[index];
        if (admitted && charge.units > 0) {
            slot.block.spend(charge.units);
            charge.remaining = slot.block.remaining();
            if (slot.block.runsLow()) {
                blocks_.markDue(slot);
            }
        }
        if (usesUp(charge, charges, admitted)) {
            slot.block.noteShortage(*charge.allowance, admitted ? 1 : charge.units);
            confirmShortage(slot.block);
        }
    }
}

void Spender::confirmShortage(Block& block) {
    if (auto reached = block.confirmShortage()) {
        news_.reached.push_back(std::move(*reached));
    }
}

bool Spender::answer(Call& call, Now now, bool lastChance) {
    visit(call.charges, now);
    const auto isFresh = [&](const Slot* slot) { return slot->block.wasSeenSince(call.askedAt); };
    if (call.lookAfresh && !lastChance && !std::ranges::all_of(visited_, isFresh)) {
        return false;
    }
    const auto outcome = attempt(call.charges, call.askedAt, now.moment, lastChance);
    if (!outcome && !lastChance) {
        return false;
    }
    call.outcome = outcome.value_or(Outcome::unavailable);
    news_.answered.push_back(std::move(call));
    return true;
}

void Spender::keepWaiting(Call call) {
    const TenantId tenant = call.charges.front().allowance->counter.tenantId;
    waiting_.push(tenant, std::move(call));
}

void Spender::giveUpOn(const std::function<bool(const Call&)>& isOverdue, Now now) {
    for (Call& call : std::exchange(inDebit_, {})) {
        if (isOverdue(call)) {
            answer(call, now, true);
        } else {
            inDebit_.push_back(std::move(call));
        }
    }
    for (std::size_t turns = waiting_.tenants(); turns > 0; --turns) {
        waiting_.giveTurn([&](Call call) {
            if (isOverdue(call)) {
                answer(call, now, true);
            } else {
                keepWaiting(std::move(call));
            }
            return true;
        });
    }
}

void Spender::expireCalls() {
    const Now now = readClock();
    giveUpOn(
        [&](const Call& call) { return isStalled(now.moment) || now.moment - call.askedAt > bounds::waitForDebit; },
        now);
}

void Spender::stop() {
    giveUpOn([](const Call& /*call*/) { return true; }, readClock());
    stopping_ = true;
}

void Spender::handBackAll() {
    blocks_.markUnsettledDue();
}

bool Spender::hasHandedBackAll() const {
    return posted_.empty() && !blocks_.any(&Block::hasUnits);
}

/// How many counters one tenant may add to a debit. They should cost the others little beside the round trip and the
/// commit, so the share grows with those.
std::size_t Spender::shareOf(std::size_t tenants) const {
    const auto affordable = static_cast<std::size_t>(lastDebitTook_ / bounds::debitTimeForEachCounter);
    const std::size_t even = std::max<std::size_t>(bounds::countersInDebit / std::max<std::size_t>(tenants, 1), 1);
    return stopping_ ? bounds::countersInDebit : std::min(std::max(affordable, bounds::fewestCountersOfTenant), even);
}

void Spender::enlist(Slot& slot) {
    if (!slot.posting) {
        slot.posting = posted_.size();
        posted_.push_back(&slot);
    }
}

void Spender::planCalls(Now now) {
    const std::size_t share = shareOf(waiting_.tenants());
    std::size_t calls = 0;
    for (std::size_t turns = waiting_.tenants(); turns > 0 && posted_.size() < bounds::countersInDebit &&
                                                 calls < bounds::countersInDebit * bounds::callsForEachCounter;
         --turns) {
        const std::size_t mostCounters = posted_.size() + share;
        const std::size_t mostCalls = calls + (share * bounds::callsForEachCounter);
        waiting_.giveTurn([&](Call call) {
            planCall(std::move(call), now);
            return ++calls < mostCalls && posted_.size() < mostCounters;
        });
    }
}

void Spender::planCall(Call call, Now now) {
    if (answer(call, now)) {
        return;
    }
    for (std::size_t index = 0; index < call.charges.size(); ++index) {
        const Block& block = visited_[index]->block;
        if (block.awaitsRetry(now.moment) &&
            block.cover(call.charges[index], call.askedAt, now.moment) != Cover::held) {
            keepWaiting(std::move(call));
            return;
        }
    }
    for (std::size_t index = 0; index < call.charges.size(); ++index) {
        // While a limit changes, calls may come with either amount. The first one's holds for this debit.
        Slot& slot = *visited_[index];
        if (!slot.posting) {
            slot.block.adopt(*call.charges[index].allowance, now.moment);
        }
        enlist(slot);
    }
    planClaim(call.charges);
    inDebit_.push_back(std::move(call));
}

/// A call that one limit will most likely refuse only looks.
void Spender::planClaim(const std::vector<Charge>& charges) {
    for (std::size_t index = 0; index < charges.size(); ++index) {
        if (!visited_[index]->block.canPlan(charges[index])) {
            return;
        }
    }
    Claim claim;
    for (std::size_t index = 0; index < charges.size(); ++index) {
        if (Slot& slot = *visited_[index]; slot.block.plan(charges[index].units)) {
            claim.parts.push_back({slot.posting.value(), charges[index].units});
        }
    }
    if (!claim.parts.empty()) {
        debit_.claims.push_back(std::move(claim));
    }
}

void Spender::planUpkeep(Now now) {
    if (!stopping_) {
        blocks_.review(now.time, now.moment);
    }
    FairQueue<Slot*>& due = blocks_.due();
    const std::size_t share = shareOf(due.tenants());
    const std::size_t most = posted_.size() + bounds::countersInDebit;
    for (std::size_t turns = due.tenants(); turns > 0 && posted_.size() < most; --turns) {
        const std::size_t mostOfTenant = posted_.size() + share;
        due.giveTurn([&](Slot* slot) {
            slot->isDue = false;
            if (!slot->block.isAbandoned()) {
                enlist(*slot);
            }
            return posted_.size() < mostOfTenant;
        });
    }
}

const NamedDebit* Spender::nextDebit() {
    const Now now = readClock();
    if (posted_.empty()) {
        debit_.claims.clear();
        planCalls(now);
        planUpkeep(now);
        if (posted_.empty()) {
            return nullptr;
        }
        ++debit_.number;
        debit_.isRepeat = false;
        debit_.postings.clear();
        for (Slot* slot : posted_) {
            debit_.postings.push_back(slot->block.beginPosting(now.moment, stopping_));
        }
    }
    debit_.sentAt = now.time;
    sentAt_ = now.moment;
    return &debit_;
}

/// Grants are credited and given out in one step, so no new call gets in between.
void Spender::settle(const Receipt& receipt) {
    const Now now = readClock();
    lastDebitTook_ = std::chrono::duration_cast<Duration>(now.moment - std::exchange(sentAt_, {}).value());
    const std::vector<Slot*> slots = std::exchange(posted_, {});
    for (std::size_t index = 0; index < slots.size(); ++index) {
        slots[index]->posting.reset();
        slots[index]->block.finishPosting(receipt.at(index), now.moment);
        if (receipt[index].state == PostingState::over) {
            blocks_.catchUp(receipt[index].storeTime, now.moment);
        }
    }
    for (Call& call : std::exchange(inDebit_, {})) {
        if (!answer(call, now)) {
            keepWaiting(std::move(call));
        }
    }
    for (std::size_t index = 0; index < slots.size(); ++index) {
        Block& block = slots[index]->block;
        confirmShortage(block);
        if (block.lockedFor(now.moment) >= stuckAfter) {
            news_.stuck = block.name();
        }
        // A grant is left over if its call has given up, or if another of its limits has changed or run out meanwhile.
        if (receipt[index].granted > 0 && (stopping_ || block.holdsTooMuch())) {
            blocks_.markDue(*slots[index]);
        }
    }
}

void Spender::fail(bool mayHaveHappened) {
    const Now now = readClock();
    sentAt_.reset();
    debit_.isRepeat = debit_.isRepeat || mayHaveHappened;
    if (debit_.isRepeat) {
        giveUpOn([](const Call& /*call*/) { return true; }, now);
        return;
    }
    for (Slot* slot : std::exchange(posted_, {})) {
        slot->posting.reset();
        slot->block.cancelPosting();
    }
    for (Call& call : std::exchange(inDebit_, {})) {
        answer(call, now, true);
    }
}

} // namespace tenantctl
