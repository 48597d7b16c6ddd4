#include "core/overview.hpp"

#include "core/catalog/entitlements.hpp"

namespace tenantctl {

TenantOverview overviewOf(const View& view, const Tenant& tenant) {
    constexpr std::int64_t mostKeys = 10;
    constexpr std::int64_t mostEvents = 5;
    Transaction& rows = view.rows;
    auto keys = rows.keys().list({.tenantId = tenant.id}, mostKeys + 1);
    const bool hasMoreKeys = std::ssize(keys) > mostKeys;
    if (hasMoreKeys) {
        keys = rows.keys().list({.tenantId = tenant.id, .liveAt = view.now}, mostKeys);
    }
    auto limited = listLimits(view, {.tenantId = tenant.id}, std::nullopt, mostKeys);
    return {tenant,
            listEntitlements(view, tenant.id),
            rows.projects().ofTenants({tenant.id}),
            std::move(keys),
            hasMoreKeys,
            rows.events().list({.tenantId = tenant.id}, Order::desc, mostEvents),
            std::move(limited.items),
            limited.next.has_value(),
            listFeatures(view, tenant.id)};
}

} // namespace tenantctl
