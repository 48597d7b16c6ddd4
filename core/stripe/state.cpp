#include "core/stripe/state.hpp"

namespace tenantctl::stripe {

StripeState lockState(const View& view) {
    view.rows.lockName("the work with Stripe", Lock::exclusive);
    if (auto stored = view.rows.stripe().state()) {
        return std::move(*stored);
    }
    return {.syncDueAt = view.now, .countDueAt = view.now, .statementsThrough = view.rows.events().head().id};
}

} // namespace tenantctl::stripe
