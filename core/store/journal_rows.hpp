#pragma once

#include "core/model/booking.hpp"

#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace tenantctl {

class MeterRows {
public:
    virtual ~MeterRows() = default;

    /// In name order.
    virtual std::vector<Meter> all() = 0;
    virtual void put(const std::vector<Meter>& meters) = 0;
    virtual void remove(const std::string& name) = 0;
};

/// Where an entry stands among its tenant's.
using EntryPlace = std::pair<Instant, std::string>;

struct EntryFilter {
    TenantId tenantId;
    std::optional<Instant> since;
    std::optional<Instant> until;
    std::string meter;
    std::string product;
    std::optional<KeyId> keyId;
    std::string id;
    std::optional<EntryPlace> before;
};

/// A meter and an item.
using SlotPlace = std::pair<std::string, std::string>;

struct SlotFilter {
    TenantId tenantId;
    std::string meter;
    SlotPlace after;
};

/// A time of expiry and an id.
using DuePlace = std::pair<Instant, ReservationId>;

/// Entries and reservations outlive their tenant, as counts do.
class JournalRows {
public:
    virtual ~JournalRows() = default;

    /// In the order of the bookings. It is empty for a batch that a later one has overtaken.
    virtual std::vector<Booked> book(const BookingBatch& batch) = 0;

    /// Newest first.
    virtual std::vector<UsageEntry> entries(const EntryFilter& filter, std::int64_t most) = 0;

    /// Those of the given tenants and ids that there are.
    virtual std::vector<UsageEntry> findEntries(const std::vector<std::pair<TenantId, std::string>>& keys) = 0;
    virtual std::vector<Reservation> findReservations(const std::vector<ReservationId>& ids) = 0;

    /// These two have what is live at `now`, in the order of ids, and of meters and items.
    virtual std::vector<Reservation> holds(TenantId tenant, std::optional<ReservationId> after, Instant now,
                                           std::int64_t most) = 0;
    virtual std::vector<Reservation> slots(const SlotFilter& filter, Instant now, std::int64_t most) = 0;

    /// The open reservations that expire by then, the earliest first.
    virtual std::vector<Reservation> due(Instant by, std::optional<DuePlace> after, std::int64_t most) = 0;

    /// Removes up to `most` entries from before the cutoff, and as many holds that ended and expired before it. Returns
    /// the larger number.
    virtual std::int64_t removeBefore(Instant cutoff, std::int64_t most) = 0;

    /// Removes up to `most` slots of tenants that are gone, and returns how many.
    virtual std::int64_t removeOrphanSlots(std::int64_t most) = 0;
};

} // namespace tenantctl
