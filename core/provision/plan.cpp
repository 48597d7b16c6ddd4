#include "core/provision/plan.hpp"

#include <unordered_map>

namespace tenantctl {

Json toJson(const PlanStep& step) {
    return Json::object({{"action", step.action},
                         {"tenant", step.tenant},
                         {"target", step.target},
                         {"details", Json::raw(step.details)}});
}

Plan planOf(const Change& change, const std::vector<Tenant>& tenants) {
    std::unordered_map<TenantId, std::string_view> slugs;
    for (const Tenant& tenant : tenants) {
        slugs.emplace(tenant.id, tenant.slug);
    }
    Plan plan;
    plan.reserve(change.events().size());
    for (const AuditEvent& event : change.events()) {
        plan.push_back({event.action, std::string(event.tenantId ? slugs[*event.tenantId] : ""), event.targetName,
                        event.metadata});
    }
    return plan;
}

} // namespace tenantctl
