#pragma once

#include "core/change.hpp"

namespace tenantctl::stripe {

/// The first call makes it, and statements from before that are never sent. Its lock goes before any row of overage.
StripeState lockState(const View& view);

/// Whether `db detach-copy` has stopped the work. Events are then still noted, but Stripe is never called.
bool isStopped(const View& view);

/// Throws a conflict if it has, or if the upgrade is not finished.
void requireRunning(const View& view);

} // namespace tenantctl::stripe
