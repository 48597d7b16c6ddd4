#include "core/privacy/scope.hpp"

#include "core/audit/search.hpp"
#include "core/audit/shapes.hpp"
#include "core/base/checks.hpp"
#include "core/base/text.hpp"
#include "core/model/actions.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace tenantctl {
namespace {

std::vector<AuditEvent> recordedEvents(const View& view, EventFilter filter) {
    constexpr std::int64_t pageSize = 10'000;
    filter.origin = Origin::registry;
    std::vector<AuditEvent> all;
    for (;;) {
        auto page = view.rows.events().list(filter, Order::asc, pageSize);
        std::ranges::move(page, std::back_inserter(all));
        if (std::ssize(page) < pageSize) {
            return all;
        }
        filter.afterId = all.back().id;
    }
}

bool tenantExists(const View& view, TenantId id) {
    return !view.rows.tenants().withIds({id}, Lock::none).empty();
}

/// A project may have gone before its tenant, and any event about it may have been pruned.
std::vector<ProjectId> projectsEverOf(const View& view, TenantId id) {
    std::set<ProjectId> ids;
    for (const Project& project : view.rows.projects().ofTenants({id})) {
        ids.insert(project.id);
    }
    for (const AuditEvent& event : recordedEvents(view, {.tenantId = id, .action = "project.*"})) {
        if (event.projectId) {
            ids.insert(*event.projectId);
        }
    }
    if (!tenantExists(view, id)) { // This reads all its events, which a live tenant's export must not do for each page.
        std::ranges::copy(view.rows.events().erasure().projectsNamedBy(id), std::inserter(ids, ids.end()));
    }
    for (const AuditEvent& event : recordedEvents(view, {.tenantId = id, .action = actions::tenantDeleted})) {
        const Json metadata = metadataOrNull(event);
        for (const Json& listed : metadata["project_ids"].items()) {
            ids.insert(ProjectId::parse(listed.text()).value_or(ProjectId{}));
        }
    }
    return {ids.begin(), ids.end()};
}

/// A webhook's events belong to no tenant, and only some name one in their metadata. Its history is cut where its
/// tenant changed, and a stretch is the tenant's if either end, or the webhook as it is now, says so.
std::vector<EventId> eventsOfTimeWith(const std::string& tenant, const std::vector<AuditEvent>& history,
                                      bool servesItNow) {
    std::vector<EventId> taken;
    std::vector<EventId> stretch;
    bool isTheirs = false;
    const auto endStretch = [&](bool endsAsTheirs) {
        if (isTheirs || endsAsTheirs) {
            taken.insert(taken.end(), stretch.begin(), stretch.end());
        }
        stretch.clear();
    };
    for (const AuditEvent& event : history) {
        const Json metadata = metadataOrNull(event);
        if (const Json* moved = metadata["changes"].find("tenant_id")) {
            endStretch((*moved)["old"].text() == tenant);
            isTheirs = (*moved)["new"].text() == tenant;
            if (isTheirs || (*moved)["old"].text() == tenant) {
                taken.push_back(event.id);
            }
        } else {
            isTheirs = isTheirs || metadata["tenant_id"].text() == tenant;
            stretch.push_back(event.id);
        }
    }
    endStretch(servesItNow);
    return taken;
}

void addWebhooks(const View& view, TenantId id, ErasureScope& scope) {
    std::map<std::string, std::vector<AuditEvent>> histories;
    for (AuditEvent& event : recordedEvents(view, {.action = "webhook.*"})) {
        histories[event.targetId].push_back(std::move(event));
    }
    histories.erase(""); // Erased already.
    std::map<std::string, bool> servesTenantNow;
    for (const Webhook& webhook : view.rows.webhooks().all()) {
        servesTenantNow[webhook.id.str()] = webhook.subscription.tenantId == id;
        histories.try_emplace(webhook.id.str());
    }
    for (const auto& [webhook, history] : histories) {
        const auto live = servesTenantNow.find(webhook);
        const bool isLive = live != servesTenantNow.end();
        const auto taken = eventsOfTimeWith(id.str(), history, isLive && live->second);
        if (taken.size() == history.size() && (!isLive || live->second)) {
            scope.targetIds.push_back(webhook);
        } else {
            scope.eventIds.insert(scope.eventIds.end(), taken.begin(), taken.end());
        }
    }
}

} // namespace

ErasureScope actorScope(const std::string& actorId, bool alsoAsTarget) {
    Checks checks;
    checks.requiredText("actor", actorId, limits::longText);
    checks.finish();
    return {.actorId = actorId, .alsoAsTarget = alsoAsTarget};
}

ErasureScope actorScope(const View& view, const std::string& actorId, bool alsoAsTarget, const std::string& tenant) {
    ErasureScope scope = actorScope(actorId, alsoAsTarget);
    const TenantId id = resolveLoggedTenant(view, tenant);
    scope.tenantId = id;
    scope.projectIds = projectsEverOf(view, id);
    scope.targetIds = {id.str()};
    return scope;
}

ErasureScope tenantScope(const View& view, TenantId id) {
    ErasureScope scope{.tenantId = id, .projectIds = projectsEverOf(view, id), .targetIds = {id.str()}};
    addWebhooks(view, id, scope);
    return scope;
}

std::int64_t lostProjects(const View& view, const ErasureScope& scope) {
    if (!scope.tenantId) {
        return 0;
    }
    std::int64_t had = 0;
    for (const AuditEvent& event :
         recordedEvents(view, {.tenantId = scope.tenantId, .action = actions::tenantDeleted})) {
        had = parseInteger(metadataOrNull(event)["projects"].text()).value_or(0);
    }
    return std::max<std::int64_t>(had - std::ssize(scope.projectIds), 0);
}

ErasureScope deletedTenantScope(const View& view, const std::string& slugOrId) {
    TenantId id;
    try {
        id = resolveLoggedTenant(view, slugOrId);
    } catch (const Error& error) {
        if (error.code() != ErrorCode::notFound) {
            throw;
        }
        throw Error(error.code(), "the log knows no deleted tenant " + quote(slugOrId),
                    "After an erasure has finished, nothing has its slug any more. To make sure, give its id.");
    }
    if (id == TenantId{}) {
        throw invalidField("tenant", "must not be the id of all zeros, which stands for no tenant");
    }
    std::vector<std::string> namesakes;
    for (const DeletedTenant& tenant : deletedTenantsWithSlug(view, slugOrId)) {
        namesakes.push_back(tenant.id.str());
    }
    const std::string byId = "Give the id of the deleted one that you mean: " + join(namesakes, ", ");
    if (tenantExists(view, id)) {
        throw Error(ErrorCode::conflict,
                    "tenant " + quote(slugOrId) + " still exists, and only a deleted one can be erased",
                    namesakes.empty() ? "First run tenantctl tenant export, tenant archive and tenant delete." : byId);
    }
    if (namesakes.size() > 1) {
        throw Error(ErrorCode::conflict, "several deleted tenants had the slug " + quote(slugOrId), byId);
    }
    return tenantScope(view, id);
}

} // namespace tenantctl
