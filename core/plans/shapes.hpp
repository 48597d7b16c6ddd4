#pragma once

#include "core/plans/comparison.hpp"
#include "core/plans/migration.hpp"
#include "core/plans/overrides.hpp"
#include "core/plans/plans.hpp"

// Plans and features as the API, `--json` and files spell them.

namespace tenantctl {

Json toJson(const PlanReport& report);
Json toJson(const PlanDraft& draft);
Json toJson(const PlanChange& change);
Json toJson(const FeatureInForce& feature);
Json toJson(const FeatureOverride& own);
Json toJson(const PlanMigration& request, const MigratedTenants& result);

/// The fields that a file has too.
PlanUpdate readPlanTerms(Fields& fields, std::string key);
PlanUpdate readPlanUpdate(Fields& fields, std::string key);
PlanMigration readPlanMigration(Fields& fields, std::string from);
FeatureSetting readFeatureSetting(Fields& fields, std::string feature);

/// In the order of meter, window and product.
std::vector<Limit> sortedLimits(std::vector<Limit> unsorted);

} // namespace tenantctl
