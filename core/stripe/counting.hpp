#pragma once

#include "core/registry.hpp"
#include "core/stripe/options.hpp"

namespace tenantctl::stripe {

/// Brings the rows of overage up to date: from new statements at once, and from the open periods when that is due. It
/// does one batch, and returns whether more is left.
bool countOverage(const Registry& registry, const Options& options);

} // namespace tenantctl::stripe
