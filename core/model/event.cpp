#include "core/model/event.hpp"

#include "core/base/json.hpp"
#include "core/model/actions.hpp"
#include "core/model/self_service.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

Json metadataOf(const AuditEvent& event) {
    return event.metadata.empty() ? Json() : Json::parse(event.metadata);
}

bool hasTarget(const AuditEvent& event, const std::string& target) {
    const bool isKey = event.origin == Origin::registry && event.targetType == targets::key;
    return event.targetId == target || event.targetName == target ||
           (isKey && metadataOf(event)["prefix"].text() == target);
}

} // namespace

bool fitsAny(const std::vector<std::string>& patterns, std::string_view action) {
    const auto fits = [&](std::string_view pattern) {
        return pattern.ends_with('*') ? action.starts_with(pattern.substr(0, pattern.size() - 1)) : action == pattern;
    };
    return patterns.empty() || std::ranges::any_of(patterns, fits);
}

bool EventChoice::takes(const AuditEvent& event) const {
    const auto names = [tenant = event.tenantId.value_or(TenantId{})](const std::vector<TenantId>& ids) {
        return std::ranges::find(ids, tenant) != ids.end();
    };
    return origin.value_or(event.origin) == event.origin && fitsAny(actions, event.action) &&
           (tenants.empty() || names(tenants)) && !names(exceptTenants);
}

bool passes(const EventFilter& filter, const AuditEvent& event) {
    const auto same = [](const std::string& wanted, const std::string& value) {
        return wanted.empty() || wanted == value;
    };
    const auto prefix = filter.actionPrefix();
    return (!filter.tenantId || filter.tenantId == event.tenantId) &&
           (!filter.projectId || filter.projectId == event.projectId) && same(filter.product, event.product) &&
           same(filter.actorId, event.actorId) && same(filter.targetId, event.targetId) &&
           (prefix ? event.action.starts_with(*prefix) : same(filter.action, event.action)) &&
           (!filter.origin || filter.origin == event.origin) && (!filter.since || *filter.since <= event.createdAt) &&
           (!filter.until || event.createdAt < *filter.until) && same(filter.targetName, event.targetName) &&
           (filter.target.empty() || hasTarget(event, filter.target)) &&
           (filter.changed.empty() || metadataOf(event)["changes"].find(filter.changed) != nullptr) &&
           (!filter.withoutOperators || !isByOperator(event)) &&
           (filter.anyOf.empty() ||
            std::ranges::any_of(filter.anyOf, [&](const EventChoice& one) { return one.takes(event); })) &&
           (filter.tenantIds.empty() || std::ranges::find(filter.tenantIds, event.tenantId) != filter.tenantIds.end());
}

} // namespace tenantctl
