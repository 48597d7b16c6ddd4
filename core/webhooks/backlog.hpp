#pragma once

#include "core/change.hpp"
#include "core/model/webhook.hpp"
#include "core/webhooks/backlog_count.hpp"
#include "core/webhooks/backlog_position.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// What the log still owes to webhooks.

namespace tenantctl {

/// The narrowest filter that lets through all that any of the subscriptions takes.
EventFilter filterCovering(const std::vector<const Subscription*>& subscriptions);

/// The names of the webhooks that are still owed an event up to `last`.
std::vector<std::string> webhooksOwedUpTo(const View& view, EventId last);

/// Moves those webhooks past `last`, each with an event that says so.
void skipOwedEventsUpTo(Change& change, EventId last);

/// Has servers drop what they have read ahead for webhooks that are not yet past `last`, and read it again.
/// They notice by the change's event, so it must have one.
void recallUnsentEventsUpTo(Change& change, EventId last);

} // namespace tenantctl
