#pragma once

#include "cli/context/context.hpp"
#include "core/store/postgres/diagnosis.hpp"

// What `doctor` says of Stripe.

namespace tenantctl::cli {

/// Whether this host has a key, or another has had one.
bool usesStripe(Context& context);
Finding checkStripe(Context& context);

} // namespace tenantctl::cli
