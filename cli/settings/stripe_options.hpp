#pragma once

#include "cli/settings/settings.hpp"
#include "core/stripe/options.hpp"

namespace tenantctl::cli {

/// It reads the files with the secrets once, so that a bad one is found at the start.
stripe::Options stripeOptions(const Settings& settings);

} // namespace tenantctl::cli
