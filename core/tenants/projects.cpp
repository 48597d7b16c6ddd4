#include "core/tenants/projects.hpp"

#include "core/model/actions.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

AuditEvent projectEvent(const char* action, const Project& project) {
    return {.action = action,
            .tenantId = project.tenantId,
            .projectId = project.id,
            .targetId = project.id.str(),
            .targetType = targets::project,
            .targetName = project.slug};
}

Project getProject(Transaction& rows, ProjectId id) {
    if (auto project = rows.scoped().projects().find(id)) {
        return std::move(*project);
    }
    throw Error(ErrorCode::notFound, "no project " + quote(id.str()));
}

} // namespace

Project newProject(Change& change, const Tenant& tenant, const std::string& slug, const std::string& name) {
    Checks checks;
    checks.identifier("slug", slug);
    checks.text("name", name);
    checks.finish();
    requireNotArchived(tenant);

    Project project{ProjectId::random(), tenant.id, slug, name.empty() ? slug : name, change.now()};
    change.record(projectEvent(actions::projectCreated, project), Json::object({{"name", project.name}}));
    return project;
}

Project createProject(Change& change, TenantId tenantId, const std::string& slug, const std::string& name) {
    return ensureProject(change, tenantId, slug, name, IfExists::fail).project;
}

EnsuredProject ensureProject(Change& change, TenantId tenantId, const std::string& slug, const std::string& name,
                             IfExists ifExists) {
    const Change::MerelyAdding adding(change);
    const Tenant tenant = lockTenant(change, tenantId);
    const auto existing = change.rows().scoped().projects().ofTenants({tenantId});
    if (const auto found = std::ranges::find(existing, slug, &Project::slug); found != existing.end()) {
        if (ifExists == IfExists::keep) {
            return {*found, false};
        }
        throw Error(ErrorCode::conflict, fmt::format("tenant {} already has a project {}", tenant.slug, quote(slug)),
                    "Choose another slug, or add --if-not-exists to keep it.");
    }
    if (const auto& terms = change.actor().selfService; terms && std::ssize(existing) >= terms->mostProjects) {
        throw Error(ErrorCode::conflict, fmt::format("a tenant can have at most {}; delete one first",
                                                     plural(terms->mostProjects, "project")));
    }
    Project project = newProject(change, tenant, slug, name);
    change.rows().scoped().projects().insert({project});
    return {std::move(project), true};
}

std::vector<Project> listProjects(const View& view, TenantId tenantId) {
    auto projects = view.rows.scoped().projects().ofTenants({tenantId});
    if (projects.empty()) {
        getTenant(view, tenantId); // Only now can it be that there is no such tenant.
    }
    return projects;
}

Project resolveProject(const View& view, TenantId tenantId, const std::string& slugOrId) {
    const Tenant tenant = getTenant(view, tenantId);
    for (Project& project : view.rows.scoped().projects().ofTenants({tenantId})) {
        if (project.slug == slugOrId || project.id == ProjectId::parse(slugOrId)) {
            return std::move(project);
        }
    }
    throw Error(ErrorCode::notFound, fmt::format("tenant {} has no project {}", tenant.slug, quote(slugOrId)),
                "See them all: tenantctl project list " + tenant.slug);
}

Project deleteProject(Change& change, ProjectId id) {
    const Tenant tenant = lockTenant(change, getProject(change.rows(), id).tenantId);
    Project project = getProject(change.rows(), id); // It may have gone while we waited for the lock.

    const auto live = change.rows().scoped().keys().list({.tenantId = tenant.id, .liveAt = change.now()}, std::nullopt);
    const auto own = std::ranges::count_if(live, [&](const ApiKey& key) { return key.projectId == id; });
    if (own > 0) {
        throw Error(ErrorCode::conflict, fmt::format("project {} has {}", project.slug, plural(own, "live key")),
                    "Revoke them first. See: tenantctl key list " + tenant.slug);
    }
    change.rows().scoped().projects().remove(id);
    change.record(projectEvent(actions::projectDeleted, project));
    return project;
}

} // namespace tenantctl
