#pragma once

#include "core/provision/desired.hpp"

#include <string>

// The `[plans.NAME.limits]`, `[tenants.SLUG.limits]` and `[keys.PREFIX.limits]` tables of `apply` and `export`.

namespace tenantctl {

/// Reads the `limits` in a subject's table. It has no `source` if there are none.
DesiredLimits readDesiredLimits(Fields& fields, SubjectKind kind, const std::string& subject, FileProblems& problems);

/// Top-ups are left out, since they come on top of a file's amounts. So are customers' own limits, which would be an
/// operator's once they were applied.
std::string describeLimits(const View& view, const ManifestParts& parts);

} // namespace tenantctl
