#pragma once

#include "core/change.hpp"
#include "core/model/webhook.hpp"

#include <cstdint>
#include <optional>
#include <vector>

// How far endpoints are behind, at a cost that is bounded however many there are.

namespace tenantctl {

struct Backlog {
    std::int64_t events = 0;
    bool more = false; ///< Counting stopped before the head, so that it stays cheap.
    std::optional<EventId> nextId;
    std::optional<Instant> oldestAt;
    EventId countedThrough = 0;
};

/// One endpoint's backlog, as far as it has been counted from its present position.
struct BacklogCount {
    const Webhook* webhook;
    Backlog backlog;
};

/// Counts on for each, in even shares of one budget. No count goes further than 100,000 ids from the first event owed.
void countBacklogs(const View& view, std::vector<BacklogCount>& counts, EventId head);

Backlog measureBacklog(const View& view, const Webhook& webhook, EventId head);

} // namespace tenantctl
