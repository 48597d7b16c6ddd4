#pragma once

#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"
#include "core/model/columns.hpp"

#include <cstdint>
#include <optional>
#include <string>

// The rows of the journal. Both kinds end with the same three columns:
//
// - `counted` is what the row added to which counters, so that it can be taken back.
// - `claims` is how many calls were told yes for it, or may have been. A call that turns out to have been answered
//   `unavailable` withdraws its claim, and the row is undone with the last.
// - `version` is new with each write. A booking happens only if it has seen the current one.

namespace tenantctl {

using ReservationId = Id<struct ReservationTag>;

enum class EntryKind : std::uint8_t {
    report,     ///< After the call.
    charge,     ///< By a verify or a check.
    settlement, ///< Of a hold.
    adjustment,
};

constexpr auto enumNames(EntryKind /*tag*/) {
    return std::array{"report", "charge", "settlement", "adjustment"};
}

/// What an erasure leaves. No entry is recorded with it.
constexpr const char* erasedMetadata = "{}";

struct UsageEntry {
    TenantId tenantId;
    std::string id; ///< Unique within its tenant.
    EntryKind kind = EntryKind::report;
    std::optional<KeyId> keyId;
    std::string product;
    std::string use; ///< A JSON object of units, in the order of its meters.
    std::string metadata;
    std::optional<ReservationId> holdId;
    Instant recordedAt;
    std::string counted; ///< Only of a charge: nothing else is ever undone.
    std::int64_t claims = 1;
    std::int64_t version = 0;

    bool operator==(const UsageEntry&) const = default;

    static void forEachColumn(auto& entry, auto visit) {
        using enum Trait;
        visit("tenant_id", entry.tenantId, none);
        visit("id", entry.id, none);
        visit("kind", entry.kind, none);
        visit("key_id", entry.keyId, none);
        visit("product", entry.product, none);
        visit("use", entry.use, none);
        visit("metadata", entry.metadata, personal);
        visit("hold_id", entry.holdId, none);
        visit("recorded_at", entry.recordedAt, none);
        visit("counted", entry.counted, none);
        visit("claims", entry.claims, changeable);
        visit("version", entry.version, changeable);
    }
};

/// Only an open one is in its counters. A slot is removed instead of ending.
enum class ReservationState : std::uint8_t { open, expired, released, settled };

constexpr auto enumNames(ReservationState /*tag*/) {
    return std::array{"open", "expired", "released", "settled"};
}

/// A hold, or a slot, which is a hold on one unit that is named after its item.
struct Reservation {
    ReservationId id;
    TenantId tenantId;
    ReservationState state = ReservationState::open;

    // Of a hold.
    std::optional<KeyId> keyId;
    std::string product;
    std::string use;
    std::string entryId; ///< The id that its call gave, and later that of its settlement.

    // Of a slot.
    std::string meter;
    std::string item;

    std::optional<std::int64_t> lifetime; ///< In microseconds.
    Instant createdAt;
    std::optional<Instant> expiresAt;
    std::string counted;
    std::int64_t claims = 1;
    std::int64_t version = 0;

    bool operator==(const Reservation&) const = default;

    [[nodiscard]] bool isSlot() const { return !item.empty(); }
    [[nodiscard]] bool isOpen() const { return state == ReservationState::open; }
    [[nodiscard]] bool liveAt(Instant now) const { return isOpen() && (!expiresAt || now < *expiresAt); }

    static void forEachColumn(auto& reservation, auto visit) {
        using enum Trait;
        visit("id", reservation.id, none);
        visit("tenant_id", reservation.tenantId, none);
        visit("state", reservation.state, changeable);
        visit("key_id", reservation.keyId, changeable);
        visit("product", reservation.product, changeable);
        visit("use", reservation.use, changeable);
        visit("entry_id", reservation.entryId, changeable);
        visit("meter", reservation.meter, none);
        visit("item", reservation.item, personal);
        visit("lifetime", reservation.lifetime, changeable);
        visit("created_at", reservation.createdAt, changeable);
        visit("expires_at", reservation.expiresAt, changeable);
        visit("counted", reservation.counted, changeable);
        visit("claims", reservation.claims, changeable);
        visit("version", reservation.version, changeable);
    }
};

} // namespace tenantctl
