#pragma once

#include "cli/output/table.hpp"
#include "core/plans/overrides.hpp"
#include "core/plans/plans.hpp"

#include <vector>

namespace tenantctl::cli {

std::vector<Column> planColumns();
Row planRow(const PlanReport& report);
void printPlan(const Stream& out, const PlanReport& report);

/// A column for each plan, and a row for each product, feature and limit that any of them has.
void printPriceTable(const Stream& out, const std::vector<PlanReport>& reports);

std::vector<Column> featureColumns();
Row featureRow(const FeatureInForce& feature);

} // namespace tenantctl::cli
