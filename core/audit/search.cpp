#include "core/audit/search.hpp"

#include "core/audit/log.hpp"
#include "core/base/checks.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

std::vector<DeletedTenant> deletionsMatching(const View& view, EventFilter filter) {
    constexpr std::int64_t mostDeletions = 5000;
    filter.action = actions::tenantDeleted;
    filter.origin = Origin::registry;
    std::vector<DeletedTenant> deleted;
    for (const AuditEvent& event : view.rows.scoped().events().list(filter, Order::desc, mostDeletions)) {
        // An import can bring an id back, to be deleted again.
        if (event.tenantId && std::ranges::find(deleted, *event.tenantId, &DeletedTenant::id) == deleted.end()) {
            deleted.push_back({*event.tenantId, event.targetName});
        }
    }
    return deleted;
}

} // namespace

std::optional<AuditEvent> findEvent(const View& view, EventId id) {
    auto found = view.rows.scoped().events().list({.afterId = std::max<EventId>(id, 1) - 1}, Order::asc, 1);
    return found.empty() || found.front().id != id ? std::nullopt : std::optional(std::move(found.front()));
}

AuditEvent getEvent(const View& view, EventId id) {
    if (const EventId head = chainHead(view).id; id < 1 || id > head) {
        throw Error(ErrorCode::notFound, fmt::format("no event {}: the log ends at event {}", id, head));
    }
    if (auto found = findEvent(view, id)) {
        return std::move(*found);
    }
    if (id < oldestEventId(view)) {
        throw Error(ErrorCode::notFound, fmt::format("event {} was pruned", id),
                    "Find its archive: tenantctl audit list --action audit.pruned");
    }
    throw Error(ErrorCode::notFound, fmt::format("event {} is missing", id), "Look into it: tenantctl audit verify");
}

std::vector<DeletedTenant> deletedTenantsWithSlug(const View& view, const std::string& slug) {
    return isSlug(slug) ? deletionsMatching(view, {.targetName = slug}) : std::vector<DeletedTenant>{};
}

std::vector<DeletedTenant> deletedTenantsAmong(const View& view, const std::vector<TenantId>& ids) {
    return ids.empty() ? std::vector<DeletedTenant>{} : deletionsMatching(view, {.tenantIds = ids});
}

TenantId resolveLoggedTenant(const View& view, const std::string& slugOrId) {
    try {
        return resolveTenant(view, slugOrId).id;
    } catch (const Error& error) {
        if (error.code() != ErrorCode::notFound) {
            throw;
        }
        if (const auto id = TenantId::parse(slugOrId)) {
            return *id;
        }
        if (const auto deleted = deletedTenantsWithSlug(view, slugOrId); !deleted.empty()) {
            return deleted.front().id;
        }
        // Statements outlive a prune of the log.
        if (!slugOrId.empty() && isCleanText(slugOrId)) {
            const auto billed = view.rows.scoped().statements().list({.oldestFirst = false, .tenantSlug = slugOrId}, 1);
            if (!billed.empty()) {
                return billed.front().tenantId;
            }
        }
        throw;
    }
}

EventFilter withIndexedTarget(const View& view, EventFilter filter) {
    if (filter.target.empty() || !filter.targetId.empty()) {
        return filter;
    }
    const auto any = [&](const EventFilter& probe) {
        return !view.rows.scoped().events().list(probe, Order::desc, 1).empty();
    };
    if (any({.targetId = filter.target}) &&
        (parseUuid(filter.target) || !any({.origin = Origin::registry, .target = filter.target}))) {
        filter.targetId = std::exchange(filter.target, {});
    }
    return filter;
}

} // namespace tenantctl
