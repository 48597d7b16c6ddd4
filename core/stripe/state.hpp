#pragma once

#include "core/change.hpp"

namespace tenantctl::stripe {

/// The first call makes it, and statements from before that are never sent. Its lock goes before any row of overage.
StripeState lockState(const View& view);

} // namespace tenantctl::stripe
