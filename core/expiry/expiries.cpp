#include "core/expiry/expiries.hpp"

#include "core/catalog/entitlements.hpp"
#include "core/keys/keys.hpp"
#include "core/model/actions.hpp"
#include "core/plans/overrides.hpp"
#include "core/tenants/expiry.hpp"
#include "core/tenants/lifecycle.hpp"

#include <cstdint>
#include <utility>
#include <vector>

namespace tenantctl {
namespace {

/// Small, because a revoke for one of these tenants waits for the batch.
constexpr std::int64_t expiryBatch = 500;

template <class Row, class Settle> std::vector<Row> thoseSettled(Change& change, std::vector<Row> rows, Settle settle) {
    std::vector<Row> settled;
    for (Row& row : rows) {
        if (settle(change, row)) {
            settled.push_back(std::move(row));
        }
    }
    return settled;
}

bool settleTenant(Change& change, Tenant& tenant) {
    const bool hasEnded = settleTrialEnd(change, tenant);
    return settlePlanChange(change, tenant) || hasEnded;
}

/// Returns how many it recorded. A tenant that somebody has locked is left for later.
std::int64_t recordExpiriesOf(Change& change, const std::vector<TenantId>& owners) {
    Transaction& rows = change.rows();
    const std::vector<TenantId> ids = rows.expiries().lockFree(owners);
    rows.tenants().put(thoseSettled(change, rows.tenants().withIds(ids, Lock::none), settleTenant));
    rows.entitlements().put(thoseSettled(change, rows.entitlements().ofTenants(ids), settleExpiry));
    rows.overrides().remove(thoseSettled(change, rows.overrides().ofTenants(ids), settleOverrideExpiry));
    const std::vector<KeyId> expired = rows.expiries().markKeys(ids, expiryWindow(change.view()), expiryBatch);
    for (const StoredKey& stored : rows.keys().withIds(expired)) {
        recordKeyEvent(change, actions::keyExpired, stored.key,
                       Json::object({{"effective_at", stored.key.expiresAt}, {"replaced_by", stored.key.replacedBy}}));
    }
    return std::ssize(change.events());
}

} // namespace

/// A tenant that has had its turn waits until all the others have, whether it had more or was locked.
bool recordExpiries(const Registry& registry) {
    constexpr int mostBatches = 20;
    std::vector<TenantId> served;
    bool hasProgressed = false; // Since `served` was empty.
    for (int batch = 0; batch < mostBatches; ++batch) {
        const std::vector<TenantId> owners = registry.read([&](const View& view) {
            return view.rows.expiries().tenantsWithUnrecorded(expiryWindow(view), served, expiryBatch);
        });
        if (owners.empty() && !std::exchange(hasProgressed, false)) {
            return false;
        }
        if (owners.empty()) {
            served.clear();
            continue;
        }
        const auto record = [&](Change& change) { return recordExpiriesOf(change, owners); };
        hasProgressed = registry.write(Actor::system(), record) > 0 || hasProgressed;
        served.insert(served.end(), owners.begin(), owners.end());
    }
    return hasProgressed || served.empty();
}

} // namespace tenantctl
