#pragma once

#include "core/store/journal_rows.hpp"
#include "core/store/memory/memory_counters.hpp"
#include "core/store/memory/memory_usage.hpp"
#include "core/store/memory/notice_board.hpp"

namespace tenantctl::memory {

class MemoryMeters final : public MeterRows {
public:
    MemoryMeters(UndoLog& undo, NoticeBoard& notices)
        : table_(undo, [&notices](const Meter& meter, bool /*isNew*/) { notices.post(Stale::meter, meter.name); }) {}

    std::vector<Meter> all() override { return table_.all(); }
    void remove(const std::string& name) override { table_.put(name, std::nullopt); }

    void put(const std::vector<Meter>& meters) override {
        for (const Meter& meter : meters) {
            table_.insertOrUpdate(meter.name, meter);
        }
    }

private:
    Table<std::string, Meter> table_;
};

/// Does what sql/023_journal.sql does. It adds an entry to the counts of usage at once.
class MemoryJournal final : public JournalRows {
public:
    struct Siblings {
        ReservationTable& reservations;
        MemoryCounters& counters;
        MemoryUsage& usage;
        const TenantFates& fates;
    };

    MemoryJournal(UndoLog& undo, Siblings siblings) : entries_(undo), lastBatches_(undo), with_(siblings) {}

    std::vector<Booked> book(const BookingBatch& batch) override;
    std::vector<UsageEntry> entries(const EntryFilter& filter, std::int64_t most) override;
    std::vector<UsageEntry> findEntries(const std::vector<std::pair<TenantId, std::string>>& keys) override;
    std::vector<Reservation> findReservations(const std::vector<ReservationId>& ids) override;
    std::vector<Reservation> holds(TenantId tenant, std::optional<ReservationId> after, Instant now,
                                   std::int64_t most) override;
    std::vector<Reservation> slots(const SlotFilter& filter, Instant now, std::int64_t most) override;
    std::vector<Reservation> due(Instant by, std::optional<DuePlace> after, std::int64_t most) override;
    std::int64_t removeBefore(Instant cutoff, std::int64_t most) override;
    std::int64_t removeOrphanSlots(std::int64_t most) override;

    using EntryTable = Table<std::pair<TenantId, std::string>, UsageEntry>;
    EntryTable& entryTable() { return entries_; }

private:
    struct LastBatch {
        std::int64_t number = 0;
        std::vector<Booked> receipt;
    };

    Booked bookOne(const Booking& booking, Instant now);
    void judgeMoves(const Booking& booking, Instant now, Booked& booked);
    void writeEntry(const RowStep<UsageEntry>& step);

    EntryTable entries_;
    Table<ServerId, LastBatch> lastBatches_;
    Siblings with_;
};

} // namespace tenantctl::memory
