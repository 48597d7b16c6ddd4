#pragma once

#include "core/store/store.hpp"

#include <cstddef>
#include <vector>

// Following the log in turns of bounded cost, whatever the filter and however large the events.

namespace tenantctl {

struct Stretch {
    std::vector<AuditEvent> events;
    EventId through = 0; ///< Every matching event up to this one is among them.
};

/// The start of the range, which must not go past the head. It takes about that many bytes at most, and at least one
/// event.
Stretch readStretch(Transaction& rows, EventFilter filter, EventRange range, std::size_t bytes);

/// A few choices that take all that these do, and hardly more. So many followers can share one read.
std::vector<EventChoice> mergeChoices(const std::vector<EventChoice>& choices);

} // namespace tenantctl
