#pragma once

#include "core/base/progress.hpp"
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
};

struct MigratedTenants {
    std::int64_t moved = 0;      ///< Or scheduled.
    std::int64_t passedOver = 0; ///< With `at`: those that have another change scheduled, which they keep.
    std::vector<std::string> warnings;
};

/// Moves a plan's tenants, each with its event. It goes in slices, so that other changes get in between, and a repeat
/// takes those that an interruption has left.
MigratedTenants migrateTenants(const Registry& registry, const Actor& actor, const PlanMigration& request,
                               const Progress& progress);

} // namespace tenantctl
