#pragma once

#include "core/model/event.hpp"

#include <cstdint>
#include <string>
#include <vector>

namespace tenantctl {

/// What a customer may do to its own keys and projects. Operators are held to none of it.
struct SelfService {
    std::vector<std::string> scopes;
    std::int64_t mostLiveKeys = 100;
    std::int64_t mostProjects = 100;
    std::int64_t keysInDay = 1000;
    std::int64_t changesInMinute = 600;
    std::int64_t eventsInMinute = 10'000;
    std::vector<std::string> hiddenMeters; ///< Kept out of all that customers see.
};

/// The `actor_type` of the registry's events for a caller that is bound to tenants.
constexpr const char* customerActor = "customer";

/// Whether its actor is one of us, whom customers do not get to know. A client's event names whom it likes, except that
/// the command line names the operator by default.
inline bool isByOperator(const AuditEvent& event) {
    if (event.origin == Origin::client) {
        return event.actorType == "operator" && event.caller.starts_with("os:");
    }
    return event.actorType != customerActor && event.actorType != "system";
}

} // namespace tenantctl
