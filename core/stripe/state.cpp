#include "core/stripe/state.hpp"

#include "core/base/error.hpp"

namespace tenantctl::stripe {

StripeState lockState(const View& view) {
    view.rows.lockName("the work with Stripe", Lock::exclusive);
    if (auto stored = view.rows.stripe().state()) {
        return std::move(*stored);
    }
    return {.syncDueAt = view.now, .countDueAt = view.now, .statementsThrough = view.rows.events().head().id};
}

bool isStopped(const View& view) {
    return view.rows.stripe().state().value_or(StripeState{}).stoppedAt.has_value();
}

void requireRunning(const View& view) {
    requireFinishedUpgrade(view, "following Stripe");
    if (isStopped(view)) {
        throw Error(ErrorCode::conflict, "the work with Stripe is stopped, since this database was detached as a copy",
                    "If it is to speak to Stripe all the same: tenantctl db resume-stripe");
    }
}

} // namespace tenantctl::stripe
