#pragma once

#include "core/base/progress.hpp"
#include "core/plans/comparison.hpp"
#include "core/registry.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

struct PlanMigration {
    std::string from; ///< It need not be declared.
    std::string to;
    std::optional<Instant> at;
    bool dryRun = false;
    bool withdraws = false; ///< It takes back the changes from `from` to `to` that are scheduled, or are for `at`.
};

struct MigratedTenants {
    std::int64_t moved = 0;      ///< Or scheduled, or withdrawn.
    std::int64_t passedOver = 0; ///< With `at`: those that have another plan or time scheduled, which they keep.
    std::int64_t redirected = 0; ///< Without `at`: those that were scheduled for `from`, and are now for `to`.
    PlanChange change;           ///< For a tenant with no terms of its own. Its warnings are the migration's.
};

/// Moves a plan's tenants, each with its event. It goes in slices, so that other changes get in between, and a repeat
/// takes those that an interruption has left.
MigratedTenants migrateTenants(const Registry& registry, const Actor& actor, const PlanMigration& request,
                               const Progress& progress);

} // namespace tenantctl
