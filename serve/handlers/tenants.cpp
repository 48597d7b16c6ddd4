#include "core/tenants/tenants.hpp"
#include "core/catalog/stranded.hpp"
#include "core/plans/shapes.hpp"
#include "core/tenants/other_ids.hpp"
#include "core/tenants/projects.hpp"
#include "core/tenants/shapes.hpp"
#include "serve/handlers/handlers.hpp"

namespace tenantctl {
namespace {

std::string warningAfter(Change& change, const Tenant& tenant, const TenantUpdate& /*request*/) {
    std::vector warnings{strandingWarning(change, tenant), sharedIdWarning(change, tenant)};
    std::erase(warnings, "");
    return join(warnings, "; ");
}

std::string warningAfter(Change& change, const Tenant& tenant, const TenantCancel& request) {
    const std::string warning = earlyFreezeWarning(change, tenant, request);
    return warning.empty() ? strandingWarning(change, tenant) : warning;
}

/// The routes that take a tenant's id and a body, and answer with the tenant.
template <class Request>
Response changeTenant(const Call& call, Request (*read)(Fields&),
                      Tenant (*operation)(Change&, TenantId, const Request&)) {
    const auto id = call.pathId<TenantId>();
    const Request request = call.body(read);
    return call.write([&](Change& change) {
        const Tenant tenant = operation(change, id, request);
        Json answer = toJson(tenant);
        if (const std::string warning = warningAfter(change, tenant, request); !warning.empty()) {
            answer.add("warning", warning);
        }
        if (const auto move = latestPlanChange(change, tenant)) {
            answer.add("plan_change", toJson(*move));
        }
        return json(200, answer);
    });
}

} // namespace

Response handlers::createTenant(const Call& call) {
    const auto request =
        call.body([](Fields& fields) { return std::pair(readTenantCreate(fields), readIfExists(fields)); });
    return call.write([&](Change& change) {
        const CreatedTenant created = tenantctl::createTenant(change, request.first, request.second);
        Json answer = toJson(created.tenant);
        const std::string warning = created.isNew ? sharedIdWarning(change, created.tenant)
                                                  : missingIdWarning(created.tenant, request.first.details.externalIds);
        if (!warning.empty()) {
            answer.add("warning", warning);
        }
        return json(created.isNew ? 201 : 200, answer);
    });
}

Response handlers::listTenants(const Call& call) {
    const auto query =
        call.query([](Fields& fields) { return std::pair(readTenantFilter(fields), pageLimit(fields)); });
    return page(call.lookUp([&](const View& view) { return tenantctl::listTenants(view, query.first, query.second); }));
}

std::optional<Response> handlers::getTenant(const Call& call, ReadFrom from) {
    const auto tenant = call.cached(from).getTenant(call.pathId<TenantId>());
    return tenant ? std::optional(json(200, toJson(*tenant))) : std::nullopt;
}

std::optional<Response> handlers::getTenantBySlug(const Call& call, ReadFrom from) {
    const auto tenant = call.cached(from).getTenantBySlug(call.parameter(0));
    return tenant ? std::optional(json(200, toJson(*tenant))) : std::nullopt;
}

Response handlers::updateTenant(const Call& call) {
    return changeTenant(call, readTenantUpdate, tenantctl::updateTenant);
}

Response handlers::activateTenant(const Call& call) {
    return changeTenant(call, readTenantActivate, tenantctl::activateTenant);
}

Response handlers::cancelTenant(const Call& call) {
    return changeTenant(call, readTenantCancel, tenantctl::cancelTenant);
}

Response handlers::archiveTenant(const Call& call) {
    const auto id = call.pathId<TenantId>();
    call.requireNoFields();
    return call.write([&](Change& change) { return json(200, toJson(tenantctl::archiveTenant(change, id))); });
}

Response handlers::deleteTenant(const Call& call) {
    return call.remove(tenantctl::deleteTenant, call.pathId<TenantId>());
}

Response handlers::createProject(const Call& call) {
    IfExists ifExists = IfExists::fail;
    const Project wanted = call.body([&](Fields& fields) {
        ifExists = readIfExists(fields);
        return Project{.tenantId = requiredTenantId(fields),
                       .slug = fields.require({"slug"}).textOrEmpty("slug"),
                       .name = fields.textOrEmpty("name")};
    });
    return call.write([&](Change& change) {
        const EnsuredProject ensured = ensureProject(change, wanted.tenantId, wanted.slug, wanted.name, ifExists);
        return json(ensured.isNew ? 201 : 200, toJson(ensured.project));
    });
}

Response handlers::listProjects(const Call& call) {
    const TenantId tenantId = call.query(requiredTenantId);
    return items(toJson(call.lookUp([&](const View& view) { return tenantctl::listProjects(view, tenantId); })));
}

Response handlers::deleteProject(const Call& call) {
    return call.remove(tenantctl::deleteProject, call.pathId<ProjectId>());
}

} // namespace tenantctl
