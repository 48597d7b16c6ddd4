#pragma once

#include "core/change.hpp"

namespace tenantctl {

struct AuditStats {
    std::int64_t total = 0;
    Instant start;
    Duration step{};
    std::vector<std::int64_t> counts; ///< For each period of length `step` from `start` on.
    std::vector<EventCount> actions;
    std::vector<EventCount> actors;
    std::vector<EventCount> tenants;
};

Json toJson(const AuditStats& stats);

/// Counts over at most 24 periods, and the ten commonest actions, actors and tenants.
AuditStats countEvents(const View& view, const EventFilter& filter);

} // namespace tenantctl
