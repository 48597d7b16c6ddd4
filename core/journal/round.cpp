#include "core/journal/round.hpp"

#include <algorithm>
#include <bit>

namespace tenantctl {
namespace {

template <class Record> bool isWritten(const std::optional<RowStep<Record>>& step) {
    return step && step->write != RowWrite::none;
}

/// The booking that has the row, if this one cannot have it as well.
template <class Users>
std::optional<std::size_t> rivalAt(const Users& users, const typename Users::key_type& key, bool writes) {
    const auto found = users.find(key);
    return found != users.end() && (writes || found->second.writes) ? std::optional(found->second.booking)
                                                                    : std::nullopt;
}

template <class Record> void noteWrite(std::optional<RowStep<Record>>& step, std::optional<Record>& known) {
    if (step && (step->write == RowWrite::remove || (step->write == RowWrite::none && !step->expected))) {
        known.reset();
    } else if (isWritten(step)) {
        known = std::move(step.value().row);
    }
}

/// Only what is spent makes a limit reached: holds and blocks may yet come back.
void noteLevels(std::vector<Charge>& charges, const Booking& booking, const Booked& booked,
                std::vector<Reached>& reached) {
    for (std::size_t index = 0; index < charges.size(); ++index) {
        const Move& move = booking.moves[index];
        const auto& [taken, unspent, account] = booked.levels.at(index);
        const std::int64_t room = ceilingOf(account, move.terms) - taken;
        Charge& charge = charges[index];
        charge.period = charge.periodAt(move.counter.start);
        charge.remaining = std::max<std::int64_t>(room, 0);
        charge.left = account ? std::optional(account->left(move.terms)) : std::nullopt;
        charge.inHolds = unspent + std::min<std::int64_t>(room, 0);
        charge.exceeded = !booked.isDone() && move.mustFit && move.spent + move.reserved > room;
    }
    for (std::size_t index = 0; index < charges.size(); ++index) {
        const Charge& charge = charges[index];
        const Move& move = booking.moves[index];
        const auto& [taken, unspent, account] = booked.levels[index];
        const std::int64_t wanted = booked.isDone() ? 1 : charge.units;
        if ((!booked.isDone() || move.spent > 0) && usesUp(charge, charges, booked.isDone()) &&
            charge.allowance->counter.window != Window::atOnce() &&
            taken - unspent + wanted > ceilingOf(account, move.terms)) {
            reached.push_back({*charge.allowance, charge.period, taken, charge.remaining.value_or(0),
                               unitsBeyondAmount(account, move.terms)});
        }
    }
}

} // namespace

std::size_t Round::add(OwnedCall call, bool isStarved) {
    Proposal proposal = propose(call->intent, call->known, time_, ++versions_);
    Booking& booking = proposal.booking;
    const auto entryKey = std::pair(booking.tenantId, booking.entry ? booking.entry->row.id : "");
    const ReservationId reservationKey = booking.reservation ? booking.reservation->row.id : ReservationId{};
    const auto atEntry = rivalAt(entries_, entryKey, isWritten(booking.entry));
    if (const auto rival = atEntry ? atEntry : rivalAt(reservations_, reservationKey, isWritten(booking.reservation))) {
        followers_.push_back({std::move(call), *rival, atEntry.has_value()});
        return 1;
    }
    if (booking.entry) {
        entries_.try_emplace(entryKey, sent_.size(), isWritten(booking.entry));
    }
    if (booking.reservation) {
        reservations_.try_emplace(reservationKey, sent_.size(), isWritten(booking.reservation));
    }
    booking.isStarved = isStarved;
    sent_.push_back({std::move(call), proposal.result});
    return 1 + batch_.bookings.emplace_back(std::move(booking)).moves.size();
}

void Round::forEachCall(const std::function<void(JournalCall&, bool isSent)>& visit) {
    for (Sent& one : sent_) {
        visit(*one.call, true);
    }
    for (Follower& one : followers_) {
        visit(*one.call, false);
    }
}

Round::Member Round::conclude(std::size_t place, Booked booked, Settled& settled) {
    Booking& booking = batch_.bookings[place];
    Member member{std::move(sent_[place].call), Next::answer};
    JournalCall& call = *member.call;
    switch (booked.state) {
    case BookingState::stale:
        call.known = {std::move(booked.entry), std::move(booked.reservation)};
        member.next = Next::tryAgain;
        return member;
    case BookingState::locked:
        settled.storeTime = std::max(settled.storeTime, booked.storeTime);
        member.next = Next::tryLater;
        return member;
    case BookingState::erased:
        call.result = BookingResult::notFound;
        return member;
    case BookingState::overdue:
        member.next = Next::expireOthers;
        [[fallthrough]];
    case BookingState::tooMuch:
        call.result = BookingResult::refused;
        break;
    case BookingState::done:
    case BookingState::recalled:
        call.result = sent_[place].result;
        call.recalledBlocks = booked.state == BookingState::recalled;
        member.hasWritten = isWritten(booking.entry) || isWritten(booking.reservation);
        noteWrite(booking.entry, call.known.entry);
        noteWrite(booking.reservation, call.known.reservation);
        break;
    }
    if (!booked.levels.empty()) {
        call.taken.resize(booked.levels.size());
        std::ranges::transform(booked.levels, call.taken.begin(), &CounterLevel::taken);
        noteLevels(call.intent.charges, booking, booked, settled.reached);
    }
    return member;
}

Round::Settled Round::settle(std::vector<Booked> receipt) && {
    Settled settled;
    receipt.resize(sent_.size(), {BookingState::locked});
    for (std::size_t place = 0; place < sent_.size(); ++place) {
        settled.members.push_back(conclude(place, std::move(receipt[place]), settled));
    }
    for (Follower& follower : followers_) {
        const Member& leader = settled.members[follower.leader];
        if (follower.sharesEntry) {
            follower.call->known.entry = leader.call->known.entry;
        } else {
            follower.call->known.reservation = leader.call->known.reservation;
        }
        settled.members.push_back(
            {std::move(follower.call), leader.next == Next::tryLater ? leader.next : Next::tryAgain});
    }
    return settled;
}

std::int64_t firstVersionOf(ServerId run) {
    const auto [first, second] = std::bit_cast<std::array<std::uint64_t, 2>>(run.bytes);
    return static_cast<std::int64_t>((first ^ second) >> 2U);
}

} // namespace tenantctl
