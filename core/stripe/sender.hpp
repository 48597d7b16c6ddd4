#pragma once

#include "core/registry.hpp"
#include "core/stripe/calls.hpp"

namespace tenantctl::stripe {

/// Sends what Stripe is owed as meter events. Each is stored first, and is repeated unchanged for as long as Stripe may
/// have it. One thread drives it.
class OverageSender {
public:
    OverageSender(const Registry& registry, Client& client, Runtime runtime, std::function<void()> onAnswer = {});

    [[nodiscard]] std::size_t events() const { return calls_.size(); }

    /// Returns whether more may be due than it has dealt with.
    bool startDue();

    /// Stores what has come of the events that have ended. Returns one of the failures, or empty text.
    std::string settle();
    void awaitAll() { calls_.awaitAll(); }

private:
    struct Attempt {
        StripeOverage row;
        bool wasInDoubt = false; ///< From an attempt before this one.
    };

    const Registry& registry_;
    Client& client_;
    Calls<Attempt> calls_;
};

} // namespace tenantctl::stripe
