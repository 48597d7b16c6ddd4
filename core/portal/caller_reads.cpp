#include "core/portal/caller_reads.hpp"

#include "core/portal/redaction.hpp"
#include "core/tenants/tenants.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

std::optional<Tenant> shownTenant(const CallerReads& reads, CachedReads::Answer<Tenant> found, std::string_view name) {
    if (!found) {
        return std::nullopt;
    }
    if (found->empty()) {
        throw noSuchTenant(name);
    }
    Tenant tenant = asOf(std::move(found->front()), reads.now);
    return reads.boundary != nullptr ? forCustomer(std::move(tenant)) : std::move(tenant);
}

} // namespace

std::optional<Tenant> CallerReads::getTenant(TenantId id) const {
    if (boundary != nullptr && !boundary->holds(id)) {
        throw noSuchTenant(id.str());
    }
    return shownTenant(*this, cached.tenant(from, id), id.str());
}

std::optional<Tenant> CallerReads::getTenantBySlug(const std::string& slug) const {
    if (boundary == nullptr && isSlug(slug)) {
        return shownTenant(*this, cached.tenantWithSlug(from, slug), slug);
    }
    if (boundary != nullptr) {
        if (const auto own = std::ranges::find(boundary->tenants(), slug, &Tenant::slug);
            own != boundary->tenants().end()) {
            return shownTenant(*this, cached.tenant(from, own->id), slug);
        }
    }
    throw noSuchTenant(slug);
}

std::optional<std::vector<Entitlement>> CallerReads::listEntitlements(TenantId id) const {
    const auto tenant = getTenant(id);
    auto own = tenant ? cached.entitlements(from, id) : std::nullopt;
    if (!own) {
        return std::nullopt;
    }
    auto plans = cached.plans(ReadFrom::memory); // All tenants share them, so they are mostly there.
    plans = plans ? std::move(plans) : cached.plans(from);
    return plans ? std::optional(resolveEntitlements(*tenant, std::move(*own), *plans, now)) : std::nullopt;
}

} // namespace tenantctl
