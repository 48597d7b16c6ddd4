#include "core/tenants/tenants.hpp"

#include "core/base/suggestions.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/drafts.hpp"
#include "core/tenants/open_plans.hpp"
#include "core/tenants/other_ids.hpp"

namespace tenantctl {
namespace {

Tenant storedTenant(Transaction& rows, TenantId id, Lock lock) {
    auto found = rows.scoped().tenants().withIds({id}, lock);
    if (found.empty()) {
        throw noSuchTenant(id.str());
    }
    return std::move(found.front());
}

std::optional<Tenant> findBySlug(const View& view, const std::string& slug) {
    auto found = isSlug(slug) ? view.rows.scoped().tenants().withSlugs({slug}, Lock::none) : std::vector<Tenant>{};
    return found.empty() ? std::nullopt : std::optional(asOf(std::move(found.front()), view.now));
}

/// Looks only among the slugs that start alike, which keeps a slip cheap in a large registry.
std::optional<std::string> suggestSlug(const View& view, const std::string& typed) {
    constexpr std::int64_t candidatesPerStart = 500;
    const std::string lower = lowerAscii(typed);
    std::vector<std::string> slugs;
    for (const std::size_t shared : {0UL, 1UL, 3UL}) {
        const TenantFilter from{.afterSlug = std::string(firstCharacters(lower, shared))};
        for (Tenant& tenant : view.rows.tenants().list(from, view.now, candidatesPerStart)) {
            slugs.push_back(std::move(tenant.slug));
        }
    }
    return closestMatch(typed, slugs);
}

Tenant tenantWithOtherId(const View& view, const OtherId& id) {
    std::vector<Tenant> found = view.rows.tenants().list({.otherIds = {id}}, view.now, 2);
    if (found.empty()) {
        throw noSuchTenant(id.str());
    }
    if (found.size() > 1) {
        throw Error(ErrorCode::conflict,
                    "the tenants " + found.front().slug + " and " + found.back().slug + " both have " + quote(id.str()),
                    "Name one by its slug.");
    }
    return asOf(std::move(found.front()), view.now);
}

template <class Rule>
Tenant editTenant(Change& change, TenantId id, Rule rule, const std::vector<DeclaredPlan>& plans = {}) {
    const Tenant before = lockTenant(change, id);
    Tenant tenant = before;
    rule(tenant);
    requireOpenPlans(plans, before, tenant);
    requireFreeExternalIds(change.rows(), before, tenant);
    if (tenant != before) {
        change.rows().tenants().put({tenant});
    }
    return tenant;
}

} // namespace

Error noSuchTenant(std::string_view reference, const std::string& hint) {
    return {ErrorCode::notFound, "no tenant " + quote(reference), hint};
}

Tenant getTenant(const View& view, TenantId id) {
    return asOf(storedTenant(view.rows, id, Lock::none), view.now);
}

Tenant getTenantBySlug(const View& view, const std::string& slug) {
    if (auto tenant = findBySlug(view, slug)) {
        return std::move(*tenant);
    }
    throw noSuchTenant(slug);
}

Tenant resolveTenant(const View& view, const std::string& slugOrId) {
    Checks checks;
    checks.requiredText("tenant", slugOrId);
    checks.finish();
    if (const auto other = OtherId::parse(slugOrId)) {
        return tenantWithOtherId(view, *other);
    }
    // A slug may look like a UUID. The id wins, so that no slug can stand in for another tenant.
    if (const auto id = TenantId::parse(slugOrId)) {
        if (auto found = view.rows.scoped().tenants().withIds({*id}, Lock::none); !found.empty()) {
            return asOf(std::move(found.front()), view.now);
        }
    }
    if (auto tenant = findBySlug(view, slugOrId)) {
        return std::move(*tenant);
    }
    const auto meant = suggestSlug(view, slugOrId);
    throw meant ? noSuchTenant(slugOrId, "Did you mean " + *meant + "?") : noSuchTenant(slugOrId);
}

Page<Tenant, std::string> listTenants(const View& view, const TenantFilter& filter, std::int64_t limit) {
    Checks checks;
    checks.text("plan", filter.plan);
    checks.text("next_plan", filter.nextPlan);
    checks.text("search", filter.search);
    checks.text("cursor", filter.afterSlug);
    checks.pageSize(limit);
    checks.finish();

    auto tenants = view.rows.tenants().list(filter, view.now, limit + 1);
    for (Tenant& tenant : tenants) {
        tenant = asOf(std::move(tenant), view.now);
    }
    return makePage(std::move(tenants), limit, &Tenant::slug);
}

Tenant lockTenant(Change& change, TenantId id) {
    Tenant tenant = storedTenant(change.rows(), id, Lock::exclusive);
    const Tenant stored = tenant;
    if (!change.actor().isCustomer()) { // A customer cannot write the row, and its rules go by `planAt`.
        settlePlanChange(change, tenant);
    }
    settleCancellation(change, tenant);
    if (tenant != stored) {
        change.rows().tenants().put({tenant});
    }
    return tenant;
}

CreatedTenant createTenant(Change& change, const TenantCreate& request, IfExists ifExists) {
    const Change::MerelyAdding adding(change);
    Checks checks;
    checks.slug("slug", request.slug);
    checkUpdate(checks, request.details);
    checks.finish();

    if (auto existing = findBySlug(change.view(), request.slug)) {
        if (ifExists == IfExists::keep) {
            return {std::move(*existing), false};
        }
        throw Error(ErrorCode::conflict, "slug " + quote(request.slug) + " is taken",
                    "Choose another, or add --if-not-exists to keep the tenant that has it.");
    }
    Tenant tenant = newTenant(change, request);
    requireOpenPlans(lockPlansFor(change, request.details), {}, tenant);
    requireFreeExternalIds(change.rows(), {}, tenant);
    change.rows().tenants().put({tenant});
    return {std::move(tenant), true};
}

Tenant updateTenant(Change& change, TenantId id, const TenantUpdate& details) {
    return editTenant(
        change, id, [&](Tenant& tenant) { update(change, tenant, details); }, lockPlansFor(change, details));
}

Tenant activateTenant(Change& change, TenantId id, const TenantUpdate& details) {
    return editTenant(
        change, id, [&](Tenant& tenant) { activate(change, tenant, details); }, lockPlansFor(change, details));
}

Tenant cancelTenant(Change& change, TenantId id, const TenantCancel& request) {
    return editTenant(change, id, [&](Tenant& tenant) { cancel(change, tenant, request); });
}

Tenant archiveTenant(Change& change, TenantId id) {
    return editTenant(change, id, [&](Tenant& tenant) { archive(change, tenant); });
}

Tenant deleteTenant(Change& change, TenantId id) {
    Tenant tenant = lockTenant(change, id);
    requireDeletable(tenant);
    Transaction& rows = change.rows();
    // An erasure finds the projects by these when the events of their creation have been pruned.
    constexpr std::size_t mostListed = 500;
    const std::vector<Project> projects = rows.scoped().projects().ofTenants({id});
    std::vector<ProjectId> listed(std::min(projects.size(), mostListed));
    std::ranges::transform(std::span(projects).first(listed.size()), listed.begin(), &Project::id);
    change.record(tenantEvent(actions::tenantDeleted, tenant),
                  Json::object({{"name", tenant.name},
                                {"keys", rows.scoped().keys().list({.tenantId = id}, std::nullopt).size()},
                                {"entitlements", rows.scoped().entitlements().ofTenants({id}).size()},
                                {"projects", projects.size()},
                                {"project_ids", listed.empty() ? Json() : Json(listed)}}));
    draftLastStatements(change, tenant);
    rows.tenants().remove(id);
    return tenant;
}

bool recordDueCancellations(const Registry& registry) {
    constexpr std::int64_t batch = 500;
    const auto due = registry.read(
        [](const View& view) { return view.rows.tenants().dueForCancellation(surelyReached(view), batch); });
    if (due.empty()) {
        return false;
    }
    return registry.write(Actor::system(), [&](Change& change) {
        auto tenants = change.rows().tenants().withIds(change.rows().expiries().lockFree(due), Lock::none);
        for (Tenant& tenant : tenants) {
            settleCancellation(change, tenant);
        }
        change.rows().tenants().put(tenants);
        return std::ssize(due) == batch && !tenants.empty();
    });
}

} // namespace tenantctl
