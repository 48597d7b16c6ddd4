#pragma once

#include "core/model/event.hpp"

#include <string>
#include <vector>

namespace tenantctl {

/// Whose traces are to go: an actor's, a tenant's, or with both an actor's in one tenant.
struct ErasureScope {
    std::string actorId;
    bool alsoAsTarget = false;
    std::optional<TenantId> tenantId;
    std::vector<ProjectId> projectIds;  ///< The tenant's.
    std::vector<std::string> targetIds; ///< The tenant's id, and those of the webhooks that served nobody else.
    std::vector<EventId> eventIds;      ///< Of other webhooks, the events of their time with the tenant.

    [[nodiscard]] bool isWholeTenant() const { return actorId.empty(); }

    // A stored answer that has one of these in its JSON is about the actor, or about the tenant. So is an event that
    // has one of the tenant's as its target.
    [[nodiscard]] std::vector<std::string> actorsTraces() const;
    [[nodiscard]] std::vector<std::string> tenantsTraces() const;
};

/// Some of the keys that an actor created, and of the user tokens that it holds or issued.
struct ActorsCredentials {
    std::vector<KeyId> keys;
    std::vector<TokenId> userTokens;
    std::vector<TenantId> tenants; ///< Of both.
    std::string actorId;
};

/// What other tables hold of a scope.
struct ErasedCopies {
    std::int64_t keys = 0; ///< That name the actor as their creator.
    std::int64_t replays = 0;
    std::int64_t counts = 0;     ///< A tenant's rows of usage, of limits' counters and of the journal.
    std::int64_t userTokens = 0; ///< That the actor holds or issued.
    std::int64_t entries = 0;    ///< Whose metadata has the actor's id as a value.
    std::int64_t slots = 0;      ///< Whose item is the actor's id.
};

/// Those whose erasure takes the event: its actor and caller, and for the registry's a key's creator or a token's user.
std::vector<std::string> peopleIn(const AuditEvent& event);

/// What erasure leaves of an event. The log's own records keep their metadata, which checking the chain needs.
AuditEvent remainderOf(const AuditEvent& event);

} // namespace tenantctl
