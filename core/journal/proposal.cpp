#include "core/journal/proposal.hpp"

#include "core/limits/sweep.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

using enum BookingResult;

bool hasSameBody(const UsageEntry& stored, const UsageEntry& wanted) {
    const bool hasSameMetadata = stored.metadata == wanted.metadata || stored.metadata == erasedMetadata ||
                                 (!stored.metadata.empty() && !wanted.metadata.empty() &&
                                  Json::parse(stored.metadata) == Json::parse(wanted.metadata));
    return hasSameMetadata && stored.use == wanted.use && stored.keyId == wanted.keyId &&
           stored.product == wanted.product &&
           (stored.kind == EntryKind::adjustment) == (wanted.kind == EntryKind::adjustment);
}

/// Another key must not get past its own limits under the id.
bool isSameCall(const auto& stored, const auto& wanted) {
    return stored.use == wanted.use && stored.keyId == wanted.keyId && stored.product == wanted.product;
}

/// Of the entry that a hold's call makes of its `requests`, if that meter is durable.
std::string requestEntryIdOf(const Reservation& hold) {
    return fmt::format("{}@{}", hold.id.str(), formatInstant(hold.createdAt));
}

class Proposer {
public:
    Proposer(const Intent& intent, const KnownRows& known, BookingTime time, std::int64_t version)
        : intent_(intent), known_(known), time_(time), version_(version), booking_{.tenantId = intent.tenantId} {}

    Proposal run() && {
        using Rule = BookingResult (Proposer::*)();
        constexpr auto ruleOfEachAct = std::to_array<Rule>(
            {&Proposer::record, &Proposer::charge, &Proposer::hold, &Proposer::settle, &Proposer::release,
             &Proposer::take, &Proposer::free, &Proposer::expire, &Proposer::reverse, &Proposer::find});
        addLooks();
        const BookingResult result = (this->*ruleOfEachAct.at(static_cast<std::size_t>(intent_.act)))();
        return {std::move(booking_), result};
    }

private:
    /// Under the id of a call that has a hold, it settles that.
    BookingResult record() {
        const Reservation* hold = intent_.reservation.id == ReservationId{} ? nullptr : expectReservation();
        if (const UsageEntry* stored = expectEntry(intent_.entry.id)) {
            return hasSameBody(*stored, intent_.entry) ? claimEntry(*stored) : conflict;
        }
        spendCharges(false);
        UsageEntry& entry = addEntry(intent_.entry);
        if (hold != nullptr && hold->state != ReservationState::settled) {
            end(*hold, ReservationState::settled);
            entry.kind = EntryKind::settlement;
            entry.holdId = hold->id;
        }
        return booked;
    }

    BookingResult charge() {
        const Reservation* hold = intent_.reservation.id == ReservationId{} ? nullptr : expectReservation();
        if (const UsageEntry* stored = expectEntry(intent_.entry.id)) {
            const bool isSame = stored->kind == EntryKind::charge && isSameCall(*stored, intent_.entry);
            return isSame ? claimEntry(*stored) : conflict;
        }
        if (hold != nullptr && hold->liveAt(time_.now)) {
            return conflict;
        }
        spendCharges(true);
        addEntry(intent_.entry).counted = spellMoves(booking_.moves);
        return booked;
    }

    /// One that has expired or was released reserves nothing, so its repeat has to fit anew.
    BookingResult hold() {
        const Reservation& wanted = intent_.reservation;
        const Reservation* stored = expectReservation();
        if (stored != nullptr && stored->claims > 0 && !isSameCall(*stored, wanted)) {
            return conflict;
        }
        if (stored != nullptr && stored->state == ReservationState::settled) {
            return repeated;
        }
        if (stored != nullptr && stored->liveAt(time_.now)) {
            ++write(booking_.reservation, *stored).claims;
            return repeated;
        }
        const bool entersRequest = !intent_.entry.use.empty();
        if (!entersRequest && !wanted.entryId.empty() && expectEntry(wanted.entryId) != nullptr) {
            return conflict;
        }
        const Reservation& opened = reserveCharges(stored);
        if (entersRequest) {
            UsageEntry request = intent_.entry;
            request.id = requestEntryIdOf(opened);
            expectEntry(request.id);
            addEntry(std::move(request));
        }
        return booked;
    }

    BookingResult settle() {
        const Reservation* hold = expectReservation();
        if (hold == nullptr || hold->isSlot()) {
            return notFound;
        }
        UsageEntry wanted = intent_.entry;
        if (wanted.id.empty()) {
            wanted.id = hold->entryId.empty() ? hold->id.str() : hold->entryId;
        }
        const UsageEntry* stored = expectEntry(wanted.id);
        if (stored != nullptr || hold->state == ReservationState::settled) {
            return stored != nullptr && stored->holdId == hold->id && hasSameBody(*stored, wanted) ? repeated
                                                                                                   : conflict;
        }
        spendCharges(false);
        end(*hold, ReservationState::settled).entryId = wanted.id;
        addEntry(std::move(wanted));
        return booked;
    }

    BookingResult release() {
        const Reservation* hold = expectReservation();
        if (hold == nullptr || hold->isSlot()) {
            return notFound;
        }
        if (!hold->isOpen()) {
            return repeated;
        }
        end(*hold, ReservationState::released);
        return booked;
    }

    /// A repeat without a lifetime renews the slot by the one that it has.
    BookingResult take() {
        const Reservation* stored = expectReservation();
        if (stored == nullptr || !stored->liveAt(time_.now)) {
            reserveCharges(stored);
            return booked;
        }
        Reservation& renewed = write(booking_.reservation, *stored);
        ++renewed.claims;
        renewed.lifetime = intent_.reservation.lifetime ? intent_.reservation.lifetime : stored->lifetime;
        renewed.expiresAt = endOfLifetime(renewed);
        return repeated;
    }

    BookingResult free() {
        const Reservation* slot = expectReservation();
        if (slot != nullptr) {
            end(*slot, ReservationState::released);
        }
        return slot != nullptr && slot->liveAt(time_.now) ? booked : repeated;
    }

    BookingResult expire() {
        const Reservation* stored = expectReservation();
        if (stored == nullptr || !stored->isOpen() || stored->liveAt(intent_.reservation.expiresAt.value())) {
            return repeated;
        }
        end(*stored, ReservationState::expired);
        return booked;
    }

    /// Its intent has the rows that the call wrote. One that was made anew since is another call's.
    BookingResult reverse() {
        return intent_.reservation.id == ReservationId{} ? reverseCharge() : reverseReservation();
    }

    BookingResult reverseCharge() {
        const UsageEntry* stored = expectEntry(intent_.entry.id);
        if (stored == nullptr || stored->recordedAt != intent_.entry.recordedAt || stored->kind != EntryKind::charge) {
            return repeated;
        }
        if (--write(booking_.entry, *stored).claims == 0) {
            booking_.entry->write = RowWrite::remove;
            takeBack(stored->counted, &Move::spent);
        }
        return booked;
    }

    BookingResult reverseReservation() {
        const Reservation* stored = expectReservation();
        if (stored == nullptr || stored->createdAt != intent_.reservation.createdAt ||
            stored->state == ReservationState::settled || stored->claims == 0) {
            return repeated;
        }
        if (stored->claims > 1) {
            --write(booking_.reservation, *stored).claims;
            return booked;
        }
        // A hold's row stays, since an earlier hold under its id may still be settled.
        end(*stored, ReservationState::released).claims = 0;
        takeBack(stored->counted, &Move::spent);
        if (const UsageEntry* request = stored->isSlot() ? nullptr : expectEntry(requestEntryIdOf(*stored))) {
            write(booking_.entry, *request);
            booking_.entry->write = RowWrite::remove;
        }
        return booked;
    }

    BookingResult find() { return expectReservation() != nullptr ? repeated : notFound; }

    // These make the booking depend on a row, and return it if it is there.

    const UsageEntry* expectEntry(const std::string& id) {
        const UsageEntry* stored = known_.entry && known_.entry->id == id ? &*known_.entry : nullptr;
        booking_.entry = {{.tenantId = intent_.tenantId, .id = id}, versionOf(stored)};
        return stored;
    }

    const Reservation* expectReservation() {
        const Reservation* stored = known_.reservation ? &*known_.reservation : nullptr;
        booking_.reservation = {{.id = intent_.reservation.id}, versionOf(stored)};
        return stored;
    }

    static std::optional<std::int64_t> versionOf(const auto* stored) {
        return stored != nullptr ? std::optional(stored->version) : std::nullopt;
    }

    /// Returns the row that is going to be written.
    template <class Record> Record& write(std::optional<RowStep<Record>>& expecting, Record row) {
        RowStep<Record>& step = expecting.value();
        step.write = step.expected ? RowWrite::change : RowWrite::add;
        step.row = std::move(row);
        step.row.version = version_;
        return step.row;
    }

    UsageEntry& addEntry(UsageEntry entry) {
        entry.recordedAt = time_.now;
        return write(booking_.entry, std::move(entry));
    }

    BookingResult claimEntry(const UsageEntry& stored) {
        if (stored.kind == EntryKind::charge) {
            ++write(booking_.entry, stored).claims;
        }
        return repeated;
    }

    [[nodiscard]] std::optional<Instant> endOfLifetime(const Reservation& reservation) const {
        return reservation.lifetime ? std::optional(time_.now + Duration(*reservation.lifetime)) : std::nullopt;
    }

    [[nodiscard]] Instant timeFor(Window window) const {
        return window.lastsADayOrMore() ? time_.now : time_.ofShortWindows;
    }

    void addLooks() {
        for (const Charge& charge : intent_.charges) {
            const CounterName& name = charge.allowance->counter;
            const Period period = charge.periodAt(timeFor(name.window));
            booking_.moves.push_back(
                {.counter = {name, period.start},
                 .keptUntil = keptUntil(name.window, period),
                 .terms = charge.allowance->terms(),
                 .cause = intent_.entry.kind == EntryKind::adjustment ? Cause::adjustment : Cause::use});
        }
    }

    void spendCharges(bool mustFit) {
        for (std::size_t index = 0; index < intent_.charges.size(); ++index) {
            Move& move = booking_.moves[index];
            move.spent = intent_.charges[index].units;
            move.mustFit = mustFit && move.spent > 0;
        }
    }

    /// Opens the intent's reservation, in the place of the `former` one of its id. A hold's `requests` is spent at
    /// once.
    const Reservation& reserveCharges(const Reservation* former) {
        spendCharges(true);
        for (Move& move : booking_.moves) {
            if (intent_.reservation.isSlot() || move.counter.name.meter != requestsMeter) {
                move.reserved = std::exchange(move.spent, 0);
            }
        }
        Reservation& opened = write(booking_.reservation, intent_.reservation);
        // This tells one opening of an id from the next, even by a clock that has not moved on.
        opened.createdAt = former != nullptr ? std::max(time_.now, former->createdAt + Duration(1)) : time_.now;
        opened.expiresAt = endOfLifetime(opened);
        opened.counted = spellMoves(booking_.moves);
        if (former != nullptr && former->isOpen()) {
            takeBack(former->counted, &Move::reserved);
        }
        return opened;
    }

    Reservation& end(const Reservation& stored, ReservationState state) {
        if (stored.isOpen()) {
            takeBack(stored.counted, &Move::reserved);
        }
        Reservation& ended = write(booking_.reservation, stored);
        ended.state = state;
        booking_.reservation->write = stored.isSlot() ? RowWrite::remove : RowWrite::change;
        return ended;
    }

    /// Takes one part of what a row has counted out again. A short window that has passed no longer matters.
    void takeBack(const std::string& counted, std::int64_t Move::* part) {
        for (const Move& earlier : parseMoves(intent_.tenantId, counted)) {
            const Counter& counter = earlier.counter;
            const Window window = counter.name.window;
            if (earlier.*part == 0 ||
                (!window.lastsADayOrMore() && counter.start < window.periodAt(timeFor(window)).start)) {
                continue;
            }
            const auto same = std::ranges::find(booking_.moves, counter, &Move::counter);
            Move& move = same != booking_.moves.end() ? *same : booking_.moves.emplace_back(counter);
            move.*part -= earlier.*part;
        }
    }

    const Intent& intent_;
    const KnownRows& known_;
    BookingTime time_;
    std::int64_t version_;
    Booking booking_;
};

} // namespace

Proposal propose(const Intent& intent, const KnownRows& known, BookingTime time, std::int64_t version) {
    return Proposer(intent, known, time, version).run();
}

} // namespace tenantctl
