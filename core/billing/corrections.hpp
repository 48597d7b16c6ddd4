#pragma once

#include "core/change.hpp"

#include <optional>
#include <vector>

// What has to be put right in a tenant's accounts before a statement takes them.

namespace tenantctl {

/// As it is read under its cursor's lock.
struct BilledTenant {
    PeriodCursor cursor;
    std::optional<Tenant> tenant; ///< Unless it is deleted.
    std::vector<Limit> limits;
    std::vector<OpenAccount> accounts;
};

enum class Corrected : std::uint8_t {
    nothing,
    all,    ///< So the accounts in hand are out of date.
    notYet, ///< Something is locked.
};

/// Moves units that were reported after their period was closed into the open one. Takes out of what was carried over
/// from a month the blocks that servers have handed back since.
Corrected correctAccounts(const View& view, const BilledTenant& billed);

} // namespace tenantctl
