#pragma once

#include "core/audit/log.hpp"
#include "core/model/webhook.hpp"
#include "core/privacy/erase.hpp"

// All that is held about one tenant, across the concerns that hold it.

namespace tenantctl {

/// Everything but the events, without secrets or hashes of them. Of a deleted tenant it has what is left.
Json tenantRecords(const View& view, const ErasureScope& scope);

/// The next of the tenant's events, which include clients' events that name only one of its projects, or it as their
/// target. A page may be short without being the last.
EventPage tenantEvents(const View& view, const ErasureScope& scope, EventRange range, std::int64_t limit);

/// The endpoints that follow this tenant alone. They outlive its deletion, to deliver its last events.
std::vector<Webhook> webhooksOfTenant(const View& view, TenantId id);

/// Deletes those endpoints and then erases, so that the events of their deletion go too.
Erasure eraseTenant(const Registry& registry, const Actor& actor, ErasureScope scope, const Progress& progress);

} // namespace tenantctl
