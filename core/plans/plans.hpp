#pragma once

#include "core/plans/price_list.hpp"
#include "core/plans/terms.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

struct PlanReport {
    PlanTerms terms;
    std::optional<PlanCensus> census; ///< Counting takes time, and is no customer's business.
};

enum class CountTenants : std::uint8_t { no, yes };

std::vector<PlanReport> listPlans(const View& view, CountTenants count);
PlanReport getPlan(const View& view, const std::string& key, CountTenants count);

/// Declares or edits a plan. Whatever the number of its tenants, that is one row and one event.
PlanTerms setPlan(Change& change, const PlanUpdate& update);

struct PlanDraft {
    PlanTerms terms;
    std::vector<std::string> warnings;
};

/// What `setPlan` would make of it, and whom that would hit. It stores nothing.
PlanDraft draftPlan(Change& change, const PlanUpdate& update);

/// Its tenants stay, and it takes no others.
PlanTerms retirePlan(Change& change, const std::string& key);

/// With its limits. It must have no tenants but archived ones.
PlanTerms removePlan(Change& change, const std::string& key);

/// The plans that have tenants, although they are not declared or are retired.
struct ClosedPlan {
    std::string key;
    bool isRetired = false;
    std::int64_t tenants = 0;
    std::vector<std::string> firstSlugs;
};

std::vector<ClosedPlan> closedPlansInUse(const View& view);

} // namespace tenantctl
