#pragma once

#include "core/change.hpp"
#include "core/model/erasure.hpp"

// Finding out what belongs to an actor or a tenant, for an erasure or an export.

namespace tenantctl {

ErasureScope actorScope(const std::string& actorId, bool alsoAsTarget);

/// Only what the actor left in one tenant, which may be alive or deleted.
ErasureScope actorScope(const View& view, const std::string& actorId, bool alsoAsTarget, const std::string& tenant);

ErasureScope tenantScope(const View& view, TenantId id);

/// How many of the projects that a tenant had at its deletion the log no longer shows, at the least.
std::int64_t lostProjects(const View& view, const ErasureScope& scope);

/// Refuses a tenant that still exists, and a slug that several deleted tenants have had.
ErasureScope deletedTenantScope(const View& view, const std::string& slugOrId);

} // namespace tenantctl
