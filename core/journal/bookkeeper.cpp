#include "core/journal/bookkeeper.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;
using Next = Round::Next;

// A counter is mostly locked by another server's batch, which is over in a moment.
constexpr Duration longestSetback = 20ms;
constexpr Duration setbackIsStarvingAfter = 25ms;
constexpr Duration setbackIsStuckAfter = 3s;

constexpr Duration waitForExpiries = 2s;

bool isReversible(Act act) {
    return act == Act::charge || act == Act::hold || act == Act::take;
}

OwnedCall reversalOf(JournalCall& landed) {
    Intent intent{.act = Act::reverse, .tenantId = landed.intent.tenantId};
    if (landed.intent.act == Act::charge) {
        intent.entry = landed.known.entry.value();
    } else {
        intent.reservation = landed.known.reservation.value();
    }
    return callFor(std::move(intent), std::move(landed.known));
}

} // namespace

void Bookkeeper::submit(OwnedCall call) {
    call->askedAt = momentOn(clock_);
    call->result = BookingResult::unavailable;
    if (stopping_ || !waiting_.hasRoomFor(call->intent.tenantId)) {
        news_.answered.push_back(std::move(call));
    } else {
        keepWaiting(std::move(call));
    }
}

void Bookkeeper::keepWaiting(OwnedCall call) {
    const TenantId tenant = call->intent.tenantId;
    waiting_.push(tenant, std::move(call));
}

BookingTime Bookkeeper::bookingTime() {
    const Instant now = clock_.now();
    return {now, std::max(now, std::exchange(storeTime_, {}).value_or(now))};
}

void Bookkeeper::giveTurn(Round& round, std::size_t share, std::size_t& weight, Moment now) {
    const auto setback = setbacks_.find(waiting_.nextTenant());
    const bool isSetBack = setback != setbacks_.end();
    if (isSetBack && now < setback->second.retryAt) {
        waiting_.skipTurn();
        return;
    }
    const bool isStarved = isSetBack && now - setback->second.since >= setbackIsStarvingAfter;
    const std::size_t most = weight + share;
    waiting_.giveTurn([&](OwnedCall call) {
        weight += round.add(std::move(call), isStarved);
        return weight < most;
    });
}

const BookingBatch* Bookkeeper::nextBatch() {
    if (question_) {
        return &*question_;
    }
    if (waiting_.empty()) {
        setbacks_.clear();
        return nullptr;
    }
    const Moment now = momentOn(clock_);
    Round& round = round_.emplace(bookingTime(), versions_);
    const std::size_t share = std::min(bounds::weightOfBatch / waiting_.tenants(), bounds::weightOfTenantInBatch);
    std::size_t weight = 0;
    for (std::size_t turns = waiting_.tenants(); turns > 0 && weight < bounds::weightOfBatch; --turns) {
        giveTurn(round, share, weight, now);
    }
    if (round.empty()) {
        round_.reset();
        return nullptr;
    }
    BookingBatch& batch = round.batch();
    batch.server = id_;
    batch.number = ++number_;
    batch.keepsReceipt = false;
    round.forEachCall([&](const JournalCall& call, bool /*isSent*/) {
        const Act act = call.intent.act;
        batch.keepsReceipt = batch.keepsReceipt || isReversible(act) || act == Act::reverse;
    });
    return &batch;
}

void Bookkeeper::settle(std::vector<Booked> receipt) {
    hasJustFailed_ = false;
    finishRound(std::move(receipt));
}

void Bookkeeper::finishRound(std::vector<Booked> receipt) {
    const Moment now = momentOn(clock_);
    Round::Settled settled = std::move(round_.value()).settle(std::move(receipt));
    round_.reset();
    question_.reset();
    storeTime_ = settled.storeTime;
    std::ranges::move(settled.reached, std::back_inserter(news_.reached));
    std::unordered_map<TenantId, bool> mustPause;
    for (Round::Member& member : settled.members) {
        const bool pauses = member.next == Next::tryLater || member.next == Next::expireOthers;
        if (pauses || !setbacks_.empty()) {
            mustPause[member.call->intent.tenantId] |= pauses;
        }
        pass(std::move(member), now);
    }
    for (const auto& [tenant, pauses] : mustPause) {
        if (pauses) {
            setBack(tenant, now);
        } else {
            setbacks_.erase(tenant);
        }
    }
}

void Bookkeeper::pass(Round::Member member, Moment now) {
    JournalCall& call = *member.call;
    const bool mayWait = member.next == Next::expireOthers && now - call.askedAt < waitForExpiries;
    const bool isDecided = member.next == Next::answer || (member.next == Next::expireOthers && !mayWait);
    news_.awaitsExpiries = news_.awaitsExpiries || mayWait;
    if (!isDecided && (call.done || call.intent.act == Act::reverse)) {
        keepWaiting(std::move(member.call));
    } else if (call.done) {
        news_.answered.push_back(std::move(member.call));
    } else if (member.hasWritten && isReversible(call.intent.act)) {
        keepWaiting(reversalOf(call));
    }
}

void Bookkeeper::setBack(TenantId tenant, Moment now) {
    Setback& setback = setbacks_.try_emplace(tenant, now).first->second;
    const auto lasted = std::chrono::duration_cast<Duration>(now - setback.since);
    setback.retryAt = now + std::min(lasted / 4, longestSetback);
    if (lasted >= setbackIsStuckAfter) {
        news_.stuck = tenant;
    }
}

/// One failure that left nothing behind is tried again, since it may have been a race with another server.
void Bookkeeper::fail(bool mayHaveHappened) {
    if (mayHaveHappened || question_) {
        question_ = {.server = id_, .number = number_, .isRepeat = true, .sentAt = clock_.now()};
    } else {
        finishRound({});
    }
    if (std::exchange(hasJustFailed_, true) || question_) {
        giveUpOnCallsFrom(Moment::max());
    }
}

void Bookkeeper::expireCalls() {
    giveUpOnCallsFrom(momentOn(clock_) - bounds::waitForJournal);
}

void Bookkeeper::stop() {
    stopping_ = true;
    giveUpOnCallsFrom(Moment::max());
}

void Bookkeeper::giveUpOnCallsFrom(Moment latest) {
    const auto isOverdue = [&](const JournalCall& call) { return call.done && call.askedAt <= latest; };
    if (round_) {
        round_->forEachCall([&](JournalCall& call, bool isSent) {
            const bool mayStay = isSent && !isReversible(call.intent.act) && call.intent.act != Act::find;
            if (isOverdue(call)) {
                giveUpOn(call, mayStay ? BookingResult::unknown : BookingResult::unavailable);
            }
        });
    }
    for (std::size_t turns = waiting_.tenants(); turns > 0; --turns) {
        waiting_.giveTurn([&](OwnedCall call) {
            if (isOverdue(*call)) {
                giveUpOn(*call, BookingResult::unavailable);
            } else {
                keepWaiting(std::move(call));
            }
            return true;
        });
    }
}

/// The answer is another object, because the call may still be in a round.
void Bookkeeper::giveUpOn(JournalCall& call, BookingResult result) {
    JournalCall& answer = *news_.answered.emplace_back(callFor({.act = call.intent.act}));
    answer.done = std::exchange(call.done, nullptr);
    answer.result = result;
    call.intent.charges.clear();
}

} // namespace tenantctl
