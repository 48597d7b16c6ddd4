#pragma once

#include "core/base/json.hpp"
#include "core/model/event.hpp"

namespace tenantctl {

enum class Damage : std::uint8_t { changed, missing, inserted };

constexpr auto enumNames(Damage /*tag*/) {
    return std::array{"changed", "missing", "inserted"};
}

/// Why a check said no. Only `broken` is sure to mean that somebody has tampered.
enum class Objection : std::uint8_t { broken, notVouchedFor, needsArchive, looksPartial, looksFiltered };

constexpr auto enumNames(Objection /*tag*/) {
    return std::array{"broken", "not_vouched_for", "needs_archive", "looks_partial", "looks_filtered"};
}

struct ChainBreak {
    EventId id = 0;
    Damage damage = Damage::changed;
    std::string message;
    Objection objection = Objection::broken;
    std::string hint;

    /// With the message "event 7 was changed: why".
    static ChainBreak at(EventId id, Damage damage, const std::string& why);
};

/// What a checkpoint says about the events that were checked.
struct Vouching {
    EventId id = 0;          ///< The checkpoint's last event.
    EventRange range;        ///< The unbroken run of events that ends there.
    std::int64_t events = 0; ///< How many of those it vouches for.
    EventRange pruned;       ///< The ones before the run.
    std::int64_t erased = 0; ///< How many of the run were erased after it was taken, or rest on a record that was.
    std::vector<EventRange> firstErased;

    /// An erased event's hash cannot be recomputed, so it no longer ties the events before it to a plain checkpoint.
    /// These are tied by the erasure's record alone, which the checkpoint does not cover.
    EventRange beforeErasure;
};

struct ChainReport {
    std::int64_t events = 0; ///< How many were found whole.
    EventId firstId = 0;
    ChainHead last;
    std::optional<ChainBreak> broken;
    std::vector<EventRange> pruned; ///< In no archive that was given, and so not checked.
    std::optional<Vouching> vouching;
    bool filtered = false;            ///< Only each event's own hash was checked, and the links between neighbours.
    std::int64_t erased = 0;          ///< Of `events`.
    std::int64_t erasedElsewhere = 0; ///< Of those, the ones whose record was not among the events.
};

Json toJson(const ChainReport& report);

} // namespace tenantctl
