#include "core/model/erasure.hpp"

#include "core/base/json.hpp"
#include "core/model/actions.hpp"

namespace tenantctl {

std::vector<std::string> ErasureScope::tenantsTraces() const {
    std::vector<std::string> traces = targetIds;
    for (const ProjectId& project : projectIds) {
        traces.push_back(project.str());
    }
    return traces;
}

std::vector<std::string> ErasureScope::actorsTraces() const {
    std::vector<std::string> traces;
    for (const std::string_view name : {"actor_id", "caller", "created_by", "target_id"}) {
        if (alsoAsTarget || name != "target_id") {
            traces.push_back(Json(name).dump() + ":" + Json(actorId).dump());
        }
    }
    return traces;
}

std::vector<std::string> peopleIn(const AuditEvent& event) {
    std::vector<std::string> people{event.actorId, event.caller};
    if (event.origin == Origin::registry && event.targetType == targets::user) {
        people.push_back(event.targetId);
    } else if (event.origin == Origin::registry && event.targetType == targets::key && !event.metadata.empty()) {
        people.push_back(Json::parse(event.metadata)["created_by"].text());
    }
    std::erase(people, "");
    return people;
}

AuditEvent remainderOf(const AuditEvent& event) {
    const bool isLogRecord = event.origin == Origin::registry &&
                             (event.action == actions::auditPruned || event.action == actions::auditErased);
    AuditEvent remainder = withoutColumns(event, [](Trait traits) { return has(traits, Trait::personal); });
    remainder.metadata = isLogRecord ? event.metadata : "";
    return remainder;
}

} // namespace tenantctl
