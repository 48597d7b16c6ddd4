#pragma once

#include "core/base/time.hpp"
#include "core/webhooks/address_guard.hpp"
#include "core/webhooks/sealing.hpp"

#include <chrono>
#include <string>

namespace tenantctl {

/// The settings under `webhooks.`.
struct WebhookOptions {
    SealingKey key;
    AddressGuard guard;
    Duration timeout = std::chrono::seconds(15);
    std::string caFile;
    std::string proxy; ///< With one, only it knows which address a name leads to.
};

} // namespace tenantctl
