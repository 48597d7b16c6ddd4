#include "core/metering/limiter.hpp"

#include "core/metering/bounds.hpp"

#include <boost/container_hash/hash.hpp>

#include <algorithm>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;
using Cover = Block::Cover;

constexpr Duration pauseBetweenDebits = 50ms;
constexpr Duration timeBetweenReviews = 1s;
constexpr Duration longestWaitForDebit = 3s;

} // namespace

std::size_t Limiter::NameHash::operator()(const CounterName& name) const {
    std::size_t hash = name.keyId == KeyId{} ? std::hash<TenantId>{}(name.tenantId) : std::hash<KeyId>{}(name.keyId);
    boost::hash_combine(hash, name.meter);
    boost::hash_combine(hash, name.product);
    boost::hash_combine(hash, name.window);
    return hash;
}

Limiter::Limiter(const Registry& registry, const Runtime& runtime)
    : registry_(registry), reached_(registry, runtime),
      rounds_(runtime, {.name = "limit-debits",
                        .pause = pauseBetweenDebits,
                        .run = [this] { return runRound(); },
                        .backlog = [this] { return backlog(); },
                        .trouble = "limits cannot be debited, so limited keys become unavailable",
                        .recovery = "limits are debited again",
                        .longestBackOff = pauseBetweenDebits / 2,
                        .finish = [this] { finish(); },
                        .loss = "what this server still held of limits stays taken"}) {}

std::size_t Limiter::backlog() {
    const std::scoped_lock lock(mutex_);
    return waiting_.size();
}

std::optional<Limiter::Outcome> Limiter::tryTake(std::vector<Charge>& charges) {
    const Moment now = momentOn(registry_.clock());
    const std::scoped_lock lock(mutex_);
    visit(charges, now);
    return attempt(charges, now, now);
}

void Limiter::take(std::vector<Charge> charges, bool lookAfresh, Done done) {
    std::unique_lock lock(mutex_);
    if (stopping_ || waiting_.size() >= bounds::callsAwaitingDebit) {
        lock.unlock();
        done(Outcome::unavailable, std::move(charges));
        return;
    }
    waiting_.push_back({std::move(charges), momentOn(registry_.clock()), lookAfresh, std::move(done)});
    lock.unlock();
    rounds_.wake();
}

/// The time is read under the lock, so a block never goes back to a period that another thread has just ended.
void Limiter::visit(std::vector<Charge>& charges, Moment now) {
    const Instant time = registry_.clock().now();
    visited_.clear();
    for (Charge& charge : charges) {
        const CounterName& name = charge.allowance->counter;
        auto found = slots_.find(name);
        if (found == slots_.end()) {
            found = slots_.emplace(name, Slot{Block(name, now)}).first;
            reviews_.push_back({now + timeBetweenReviews, &found->second});
        }
        found->second.block.visit(time, now);
        charge.period = found->second.block.period();
        visited_.push_back(&found->second);
    }
}

/// On the last chance, the store is away: a limit that the call does not use may then stay unknown.
std::optional<Limiter::Outcome> Limiter::attempt(std::vector<Charge>& charges, Moment askedAt, Moment now,
                                                 bool lastChance) {
    bool allKnown = true;
    bool allHeld = true;
    bool exceeded = false;
    for (std::size_t index = 0; index < charges.size(); ++index) {
        Charge& charge = charges[index];
        const Block& block = visited_[index]->block;
        const Cover cover = block.cover(charge, askedAt, now);
        charge.remaining = cover == Cover::unknown ? std::nullopt : std::optional(block.remaining());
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

void Limiter::conclude(std::vector<Charge>& charges, Outcome outcome) {
    for (std::size_t index = 0; index < charges.size(); ++index) {
        Charge& charge = charges[index];
        Slot& slot = *visited_[index];
        if (outcome == Outcome::admitted && charge.units > 0) {
            slot.block.spend(charge.units);
            charge.remaining = slot.block.remaining();
            if (slot.block.runsLow()) {
                markDue(slot);
            }
        }
        if (usesUp(charge, outcome == Outcome::admitted) && slot.block.firstToReach()) {
            reached_.note(charge);
        }
    }
}

bool Limiter::decide(Waiter& waiter, Moment now, bool lastChance) {
    visit(waiter.charges, now);
    const auto isFresh = [&](const Slot* slot) { return slot->block.wasSeenSince(waiter.askedAt); };
    if (waiter.lookAfresh && !lastChance && !std::ranges::all_of(visited_, isFresh)) {
        return false;
    }
    const auto outcome = attempt(waiter.charges, waiter.askedAt, now, lastChance);
    waiter.outcome = outcome.value_or(Outcome::unavailable);
    return outcome || lastChance;
}

void Limiter::markDue(Slot& slot) {
    if (!std::exchange(slot.due, true)) {
        due_.push_back(&slot);
    }
}

void Limiter::enlist(Round& round, Slot& slot) {
    if (!std::exchange(slot.inRound, true)) {
        round.slots.push_back(&slot);
    }
}

void Limiter::planWaiters(Round& round, Moment now) {
    while (!waiting_.empty() && round.slots.size() < bounds::debitsInStatement &&
           round.waiting.size() < bounds::debitsInStatement) {
        Waiter waiter = std::move(waiting_.front());
        waiting_.pop_front();
        if (decide(waiter, now, now - waiter.askedAt > longestWaitForDebit)) {
            round.decided.push_back(std::move(waiter));
            continue;
        }
        for (std::size_t index = 0; index < waiter.charges.size(); ++index) {
            // While a limit changes, calls may come with either amount. The first one's holds for this round.
            const Allowance& allowance = *waiter.charges[index].allowance;
            Slot& slot = *visited_[index];
            if (!slot.inRound || slot.block.hasAmount(allowance.amount)) {
                slot.block.adopt(allowance, now);
            }
            enlist(round, slot);
        }
        round.waiting.push_back(std::move(waiter));
    }
    // A call that one limit will most likely refuse only looks, and so keeps nothing from the callers of another.
    for (Waiter& waiter : round.waiting) {
        visit(waiter.charges, now);
        bool fits = true;
        for (std::size_t index = 0; index < waiter.charges.size(); ++index) {
            fits = fits && visited_[index]->block.canPlan(waiter.charges[index]);
        }
        for (std::size_t index = 0; fits && index < waiter.charges.size(); ++index) {
            visited_[index]->block.plan(waiter.charges[index].units);
        }
    }
}

void Limiter::planUpkeep(Round& round, Moment now) {
    const std::size_t most = round.slots.size() + bounds::debitsInStatement;
    for (; !due_.empty() && round.slots.size() < most; due_.pop_front()) {
        due_.front()->due = false;
        enlist(round, *due_.front());
    }
    for (; !reviews_.empty() && reviews_.front().at <= now && round.slots.size() < most; reviews_.pop_front()) {
        Slot& slot = *reviews_.front().slot;
        const bool idle = slot.block.isIdle(now);
        if (idle && slot.block.isEmpty() && !slot.due && !slot.inRound) {
            slots_.erase(slots_.find(slot.block.name()));
            continue;
        }
        if (idle || !slot.block.wasSeenSince(now - timeBetweenReviews / 4)) {
            enlist(round, slot);
        }
        reviews_.push_back({now + timeBetweenReviews, &slot});
    }
}

void Limiter::beginDebits(Round& round, Moment now, bool stopping) {
    std::ranges::sort(round.slots, {}, [](const Slot* slot) -> const CounterName& { return slot->block.name(); });
    round.debits.reserve(round.slots.size());
    for (Slot* slot : round.slots) {
        round.debits.push_back(slot->block.beginDebit(now, stopping));
    }
}

/// Returns the failure, if any. Grants are credited and given out under one lock, so no new call gets in between.
std::optional<Error> Limiter::settle(Round& round) {
    if (round.slots.empty()) {
        return std::nullopt;
    }
    std::vector<DebitResult> results;
    std::optional<Error> failure;
    try {
        results = registry_.store().debit(round.debits);
        ++statements_;
        debits_ += results.size();
    } catch (const std::exception&) {
        failure = currentError();
    }
    const std::scoped_lock lock(mutex_);
    for (std::size_t index = 0; index < round.slots.size(); ++index) {
        Block& block = round.slots[index]->block;
        failure ? block.failDebit(failure->code() != ErrorCode::unavailable) : block.finishDebit(results.at(index));
        round.slots[index]->inRound = false;
    }
    serve(round, !failure);
    return failure;
}

void Limiter::serve(Round& round, bool storeAnswered) {
    const Moment now = momentOn(registry_.clock());
    std::ranges::move(std::exchange(refusedLater_, {}), std::back_inserter(round.decided));
    std::vector<Waiter> undecided;
    std::vector<Waiter> refused;
    for (Waiter& waiter : round.waiting) {
        if (!decide(waiter, now, !storeAnswered)) {
            undecided.push_back(std::move(waiter));
        } else {
            (waiter.outcome == Outcome::refused ? refused : round.decided).push_back(std::move(waiter));
        }
    }
    waiting_.insert(waiting_.begin(), std::make_move_iterator(undecided.begin()),
                    std::make_move_iterator(undecided.end()));

    bool mustHandBack = false;
    for (std::size_t index = 0; storeAnswered && index < round.slots.size(); ++index) {
        if (round.debits[index].needed > 0 && round.slots[index]->block.holdsTooMuch()) {
            markDue(*round.slots[index]);
            mustHandBack = true;
        }
    }
    round.isUnfinished = mustHandBack;
    std::ranges::move(refused, std::back_inserter(mustHandBack ? refusedLater_ : round.decided));
}

Turn Limiter::runRound() {
    Round round;
    {
        const std::scoped_lock lock(mutex_);
        const Moment now = momentOn(registry_.clock());
        planWaiters(round, now);
        planUpkeep(round, now);
        beginDebits(round, now, false);
    }
    const std::optional<Error> failure = settle(round);
    for (Waiter& waiter : round.decided) {
        waiter.done(waiter.outcome, std::move(waiter.charges));
    }
    if (failure) {
        throw Error(*failure);
    }
    const std::scoped_lock lock(mutex_);
    if (round.isUnfinished || !waiting_.empty() || round.slots.size() >= bounds::debitsInStatement) {
        return Turn::more;
    }
    return round.slots.empty() ? Turn::idle : Turn::done;
}

/// A stop that has run out of time may leave calls under way, so this keeps to the lock.
std::optional<Error> Limiter::handBackAll() {
    std::vector<Slot*> holding;
    std::unique_lock lock(mutex_);
    for (auto& [name, slot] : slots_) {
        if (!slot.block.isEmpty()) {
            holding.push_back(&slot);
        }
    }
    for (auto next = holding.begin(); next != holding.end(); lock.lock()) {
        Round round;
        for (; next != holding.end() && round.slots.size() < bounds::debitsInStatement; ++next) {
            enlist(round, **next);
        }
        beginDebits(round, momentOn(registry_.clock()), true);
        lock.unlock();
        std::optional<Error> failure = settle(round);
        std::ranges::move(round.decided, std::back_inserter(refusedLater_));
        if (failure) {
            return failure;
        }
    }
    return std::nullopt;
}

void Limiter::finish() {
    std::unique_lock lock(mutex_);
    stopping_ = true;
    std::deque<Waiter> unanswered = std::exchange(waiting_, {});
    lock.unlock();
    const std::optional<Error> failure = handBackAll();
    for (Waiter& waiter : std::exchange(refusedLater_, {})) {
        waiter.done(waiter.outcome, std::move(waiter.charges));
    }
    for (Waiter& waiter : unanswered) {
        waiter.done(Outcome::unavailable, std::move(waiter.charges));
    }
    if (failure) {
        throw Error(*failure);
    }
}

} // namespace tenantctl
