#include "core/store/postgres/booking.hpp"
#include "core/store/postgres/tables.hpp"

#include <algorithm>

namespace tenantctl::postgres {
namespace {

class MeterTable final : public MeterRows {
public:
    explicit MeterTable(TableContext context) : db_(context.db) {}

    std::vector<Meter> all() override {
        return db_.select(selectFrom<Meter>("meters").add("ORDER BY name"), readRecord<Meter>);
    }

    void put(const std::vector<Meter>& meters) override {
        insertInto(db_, "meters", meters, onConflictUpdate<Meter>("name"));
    }

    void remove(const std::string& name) override { db_.run({"DELETE FROM tenantctl.meters WHERE name = ?", {name}}); }

private:
    Connection& db_;
};

class JournalTables final : public JournalRows {
public:
    explicit JournalTables(TableContext context) : db_(context.db) {}

    std::vector<Booked> book(const BookingBatch& batch) override {
        if (!batch.bookings.empty()) {
            db_.announceLock("the counters of " + batch.bookings.front().tenantId.str());
        }
        return sendBookings(db_, batch, batch.isRepeat);
    }

    std::vector<UsageEntry> entries(const EntryFilter& filter, std::int64_t most) override {
        Sql sql = selectFrom<UsageEntry>("usage_entries").add("WHERE tenant_id = ? AND claims > 0", {filter.tenantId});
        sql.where("recorded_at >= ?", filter.since)
            .where("recorded_at < ?", filter.until)
            .where("use -> ?::text IS NOT NULL", filter.meter)
            .where("product = ?", filter.product)
            .where("key_id = ?", filter.keyId)
            .where("id = ?", filter.id);
        if (const auto& last = filter.before) {
            sql.add(" AND (recorded_at, id) < (?, ?)", {last->first, last->second});
        }
        return db_.select(sql.add(" ORDER BY recorded_at DESC, id DESC LIMIT ?", {most}), readRecord<UsageEntry>);
    }

    std::vector<UsageEntry> findEntries(const std::vector<std::pair<TenantId, std::string>>& keys) override {
        using Key = std::pair<TenantId, std::string>;
        return db_.select(Sql("SELECT found.* FROM unnest(?::uuid[], ?::text[]) AS asked (tenant, wanted), LATERAL (",
                              {arrayOf(keys, &Key::first), arrayOf(keys, &Key::second)})
                              .add(selectFrom<UsageEntry>("usage_entries"))
                              .add("WHERE (tenant_id, id) = (tenant, wanted) OFFSET 0) AS found"),
                          readRecord<UsageEntry>);
    }

    std::vector<Reservation> findReservations(const std::vector<ReservationId>& ids) override {
        return ids.empty() ? std::vector<Reservation>{} : reservationsWhere(Sql("").addLookUp("id", ids));
    }

    std::vector<Reservation> holds(TenantId tenant, std::optional<ReservationId> after, Instant now,
                                   std::int64_t most) override {
        return reservationsWhere(
            Sql("tenant_id = ? AND state = 'open' AND item IS NULL AND expires_at > ?", {tenant, now})
                .where("id > ?", after)
                .add(" ORDER BY id LIMIT ?", {most}));
    }

    std::vector<Reservation> slots(const SlotFilter& filter, Instant now, std::int64_t most) override {
        return reservationsWhere(Sql("tenant_id = ? AND item IS NOT NULL AND (expires_at > ?) IS NOT FALSE "
                                     "AND (meter, item) > (coalesce(?, ''), coalesce(?, ''))",
                                     {filter.tenantId, now, filter.after.first, filter.after.second})
                                     .where("meter = ?", filter.meter)
                                     .add(" ORDER BY meter, item LIMIT ?", {most}));
    }

    std::vector<Reservation> due(Instant by, std::optional<DuePlace> after, std::int64_t most) override {
        Sql sql("state = 'open' AND expires_at <= ?", {by});
        if (after) {
            sql.add(" AND (expires_at, id) > (?, ?)", {after->first, after->second});
        }
        return reservationsWhere(sql.add(" ORDER BY expires_at, id LIMIT ?", {most}));
    }

    std::int64_t removeBefore(Instant cutoff, std::int64_t most) override {
        const Sql oldEntries("recorded_at < ? ORDER BY recorded_at", {cutoff});
        const Sql oldHolds("state <> 'open' AND expires_at < ? ORDER BY expires_at", {cutoff});
        return std::max(db_.run(removalOfUnlocked("usage_entries", oldEntries, most)),
                        db_.run(removalOfUnlocked("reservations", oldHolds, most)));
    }

    std::int64_t removeOrphanSlots(std::int64_t most) override {
        const Sql orphans("item IS NOT NULL AND NOT EXISTS (SELECT FROM tenantctl.tenants WHERE id = tenant_id)");
        return db_.run(removalOfUnlocked("reservations", orphans, most));
    }

private:
    std::vector<Reservation> reservationsWhere(const Sql& condition) {
        return db_.select(selectFrom<Reservation>("reservations").add("WHERE ").add(condition),
                          readRecord<Reservation>);
    }

    Connection& db_;
};

} // namespace

std::unique_ptr<MeterRows> meterTable(TableContext context) {
    return std::make_unique<MeterTable>(context);
}

std::unique_ptr<JournalRows> journalTables(TableContext context) {
    return std::make_unique<JournalTables>(context);
}

} // namespace tenantctl::postgres
