#include "core/store/memory/memory_journal.hpp"

#include <algorithm>

namespace tenantctl::memory {
namespace {

template <class Record>
bool isAsExpected(const std::optional<RowStep<Record>>& step, const std::optional<Record>& stored) {
    return !step || step->expected == (stored ? std::optional(stored->version) : std::nullopt);
}

template <class Key, class Record>
void carryOut(Table<Key, Record>& table, const Key& key, const RowStep<Record>& step) {
    if (step.write == RowWrite::remove) {
        table.put(key, std::nullopt);
    } else if (step.write != RowWrite::none) {
        table.insertOrUpdate(key, step.row);
    }
}

bool passesFilter(const EntryFilter& filter, const UsageEntry& entry) {
    return entry.tenantId == filter.tenantId && entry.recordedAt >= filter.since &&
           (!filter.until || entry.recordedAt < *filter.until) &&
           (filter.meter.empty() || Json::parse(entry.use).find(filter.meter) != nullptr) &&
           (filter.product.empty() || entry.product == filter.product) &&
           (!filter.keyId || entry.keyId == filter.keyId) && (filter.id.empty() || entry.id == filter.id) &&
           (!filter.before || EntryPlace(entry.recordedAt, entry.id) < *filter.before);
}

} // namespace

std::vector<Booked> MemoryJournal::book(const BookingBatch& batch) {
    const auto server = batch.keepsReceipt ? batch.server : std::nullopt;
    if (const auto last = server ? lastBatches_.find(*server) : std::nullopt; last && last->number >= batch.number) {
        return last->number == batch.number ? last->receipt : std::vector<Booked>{};
    }
    std::vector<Booked> receipt;
    LastBatch noted{batch.number};
    for (const Booking& booking : batch.bookings) {
        const Booked& booked = receipt.emplace_back(bookOne(booking, batch.sentAt));
        noted.receipt.push_back({booked.isDone() ? booked.state : BookingState::locked});
    }
    if (server) {
        lastBatches_.put(*server, std::move(noted));
    }
    return receipt;
}

Booked MemoryJournal::bookOne(const Booking& booking, Instant now) {
    const auto entry = booking.entry ? entries_.find({booking.tenantId, booking.entry->row.id}) : std::nullopt;
    const auto reservation = booking.reservation ? with_.reservations.find(booking.reservation->row.id) : std::nullopt;
    for (const Move& move : booking.moves) {
        if (move.spent >= 0 && move.reserved >= 0) {
            with_.counters.startPeriod(move.counter, move.keptUntil, move.terms.amount);
        }
    }
    Booked booked;
    if (with_.fates.isErased(booking.tenantId)) {
        booked.state = BookingState::erased;
    } else if (!isAsExpected(booking.entry, entry) || !isAsExpected(booking.reservation, reservation)) {
        booked = {.state = BookingState::stale, .entry = entry, .reservation = reservation};
    } else {
        judgeMoves(booking, now, booked);
    }
    for (const Move& move : booking.moves) {
        if (booked.isDone() && with_.counters.apply(move, now)) {
            with_.counters.recall(move.counter.name);
            booked.state = BookingState::recalled;
        }
        booked.levels.push_back(with_.counters.look(move.counter, now).level);
    }
    if (booked.isDone() && booking.entry) {
        writeEntry(*booking.entry);
    }
    if (booked.isDone() && booking.reservation) {
        carryOut(with_.reservations, booking.reservation->row.id, *booking.reservation);
    }
    return booked;
}

void MemoryJournal::judgeMoves(const Booking& booking, Instant now, Booked& booked) {
    for (const Move& move : booking.moves) {
        const auto [level, reserved, laterPeriod] = with_.counters.look(move.counter, now);
        if (laterPeriod && (move.spent > 0 || move.reserved > 0 || move.mustFit)) {
            booked = {.state = BookingState::locked, .storeTime = std::max(*laterPeriod, now)};
            return;
        }
        if (move.mustFit && level.taken + move.spent + move.reserved > ceilingOf(level.account, move.terms)) {
            const bool mayMend = booked.state != BookingState::tooMuch && reserved > 0 &&
                                 !with_.counters.overdue({booking.tenantId}, now).empty();
            booked.state = mayMend ? BookingState::overdue : BookingState::tooMuch;
        }
    }
}

void MemoryJournal::writeEntry(const RowStep<UsageEntry>& step) {
    const UsageEntry& entry = step.row;
    carryOut(entries_, {entry.tenantId, entry.id}, step);
    if (step.write != RowWrite::add && step.write != RowWrite::remove) {
        return;
    }
    const std::int64_t sign = step.write == RowWrite::add ? 1 : -1;
    for (const auto& [meter, units] : parseUse(entry.use)) {
        UsageCount count{{startOfStep(entry.recordedAt, UsageStep::hour),
                          entry.tenantId,
                          {},
                          entry.product,
                          std::string(validOutcome),
                          meter},
                         entry.kind == EntryKind::adjustment ? 0 : sign,
                         sign * units};
        with_.usage.add(UsageLedger::tenantHours, {count});
        if (entry.keyId) {
            count.group.time = startOfStep(entry.recordedAt, UsageStep::day);
            count.group.keyId = *entry.keyId;
            with_.usage.add(UsageLedger::keyDays, {count});
        }
    }
}

std::vector<UsageEntry> MemoryJournal::entries(const EntryFilter& filter, std::int64_t most) {
    auto found = entries_.select(std::bind_front(passesFilter, filter), {filter.tenantId, {}});
    std::ranges::sort(found, std::greater(), [](const UsageEntry& one) { return std::tie(one.recordedAt, one.id); });
    found.resize(std::min(found.size(), static_cast<std::size_t>(most)));
    return found;
}

std::vector<UsageEntry> MemoryJournal::findEntries(const std::vector<std::pair<TenantId, std::string>>& keys) {
    return entries_.findAll(keys);
}

std::vector<Reservation> MemoryJournal::findReservations(const std::vector<ReservationId>& ids) {
    return with_.reservations.findAll(ids);
}

std::vector<Reservation> MemoryJournal::holds(TenantId tenant, std::optional<ReservationId> after, Instant now,
                                              std::int64_t most) {
    const auto matches = [&](const Reservation& one) {
        return one.tenantId == tenant && !one.isSlot() && one.liveAt(now) && one.id > after;
    };
    return with_.reservations.select(matches, {}, most);
}

std::vector<Reservation> MemoryJournal::slots(const SlotFilter& filter, Instant now, std::int64_t most) {
    const auto placeOf = [](const Reservation& one) { return SlotPlace(one.meter, one.item); };
    const auto matches = [&](const Reservation& one) {
        return one.tenantId == filter.tenantId && one.isSlot() && one.liveAt(now) &&
               (filter.meter.empty() || one.meter == filter.meter) && placeOf(one) > filter.after;
    };
    return with_.reservations.selectFirst(matches, placeOf, most);
}

std::vector<Reservation> MemoryJournal::due(Instant by, std::optional<DuePlace> after, std::int64_t most) {
    const auto placeOf = [](const Reservation& one) {
        return DuePlace(one.expiresAt.value_or(Instant::max()), one.id);
    };
    const auto matches = [&](const Reservation& one) {
        return one.isOpen() && !one.liveAt(by) && placeOf(one) > after;
    };
    return with_.reservations.selectFirst(matches, placeOf, most);
}

std::int64_t MemoryJournal::removeBefore(Instant cutoff, std::int64_t most) {
    return std::max(entries_.removeIf([&](const UsageEntry& one) { return one.recordedAt < cutoff; }, most),
                    with_.reservations.removeIf(
                        [&](const Reservation& one) { return !one.isOpen() && one.expiresAt < cutoff; }, most));
}

std::int64_t MemoryJournal::removeOrphanSlots(std::int64_t most) {
    return with_.reservations.removeIf(
        [&](const Reservation& one) { return one.isSlot() && !with_.fates.exists(one.tenantId); }, most);
}

} // namespace tenantctl::memory
