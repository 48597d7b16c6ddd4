#pragma once

#include "core/change.hpp"
#include "core/model/webhook.hpp"

#include <optional>

// Where an endpoint stands in the log, with or without a lead.

namespace tenantctl {

std::optional<AuditEvent> nextOwedEvent(const View& view, const Webhook& webhook);

/// Moves the position past every event up to that one.
void passThrough(DeliveryState& state, EventId last);

/// Moves it past one that is the next owed of all, or of its tenant.
void passEvent(DeliveryState& state, const AuditEvent& event);

} // namespace tenantctl
