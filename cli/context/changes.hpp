#pragma once

#include "cli/context/context.hpp"
#include "core/plans/comparison.hpp"

// Telling a person how things differ: before and after a change, or between what exists and what was asked for.

namespace tenantctl::cli {

/// A line for each field of `describeChanges`, old and new. With `--json` it prints nothing.
void printChanges(Context& context, const Json& changes);

/// The same for what a tenant gains and loses by a change of plan.
void printPlanChange(Context& context, const PlanChange& change);

/// For warnings that the JSON result holds already.
void warnUnlessInJson(Context& context, const std::vector<std::string>& warnings);

/// `, which expires at ...` for a new secret that has an end.
std::string expiryClause(std::optional<Instant> expiresAt);

/// Warns, with `remedy`, if a rotation without `--expires` has handed on an end that is near.
void warnOfInheritedExpiry(Context& context, std::optional<Instant> expiresAt, const std::string& remedy);

/// For `--if-not-exists`: warns of each field of `wanted` that the existing thing has otherwise. The order of a list
/// does not count, and neither does the exact time of an `--expires` that was given as a duration.
void warnOfDifferences(Context& context, const std::string& subject, const Json& existing, const Json& wanted);

} // namespace tenantctl::cli
