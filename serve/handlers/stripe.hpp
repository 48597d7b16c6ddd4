#pragma once

#include "serve/call.hpp"

namespace tenantctl::handlers {

Response receiveStripeEvent(const Call& call);
Response syncWithStripe(const Call& call);
Response getStripeStatus(const Call& call);
Response listStripeOverage(const Call& call);
Response resolveStripeOverage(const Call& call);

} // namespace tenantctl::handlers
