#pragma once

#include "core/change.hpp"
#include "core/plans/terms.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

/// What a change of plan does to one tenant, after its own terms. Each item is a phrase such as `product analytics`.
struct PlanChange {
    std::string from;
    std::string to;
    std::optional<Instant> at; ///< If it is scheduled.
    std::vector<std::string> gains;
    std::vector<std::string> losses;
    std::vector<std::string> others; ///< Values that are neither more nor less.
    std::vector<std::string> warnings;
};

/// Without `at` and the warnings.
PlanChange comparePlans(const OwnTerms& own, const PlanTerms& from, const PlanTerms& to, Instant when);

/// For the change that has just been made or scheduled. Nothing if there was none, or no plan is declared.
std::optional<PlanChange> latestPlanChange(Change& change, const Tenant& tenant);

/// One for each of the tenant's own terms that gives it less than the plan would.
std::vector<std::string> warningsOfOwnTerms(const std::string& slug, const OwnTerms& own, const PlanTerms& plan,
                                            Instant now);

/// The amount of the limit with that measure. None is unlimited, as is a measure without a limit.
std::optional<std::int64_t> amountFor(const std::vector<Limit>& limits, const Limit& measure);
bool allowsLess(std::optional<std::int64_t> amount, std::optional<std::int64_t> other);

std::string spellAmount(std::optional<std::int64_t> amount);

/// A limit without its amount, such as `requests/month`.
std::string spellMeasure(const Limit& limit);

} // namespace tenantctl
