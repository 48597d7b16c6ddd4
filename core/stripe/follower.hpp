#pragma once

#include "core/registry.hpp"
#include "core/stripe/calls.hpp"
#include "core/stripe/following.hpp"

namespace tenantctl::stripe {

/// Takes looks at customers: claims each, fetches its subscriptions, and stores what follows from them. The claim makes
/// looks at one customer follow each other across all processes. One thread drives it.
class Follower {
public:
    Follower(const Registry& registry, Client& client, Actor actor, Runtime runtime,
             std::function<void()> onFetch = {});

    [[nodiscard]] std::int64_t room() const { return calls_.room(); }
    [[nodiscard]] std::size_t looks() const { return calls_.size(); }

    /// For customers that are due, and then for those of tenants that are new to Stripe.
    void startDue();

    /// For these, due or not. Returns those that somebody else is looking at.
    std::vector<std::string> start(const std::vector<std::string>& customers);

    /// Stores the looks that have their answer.
    std::vector<Outcome> settle();
    void awaitAll() { calls_.awaitAll(); }

private:
    struct Claimed {
        StripeCustomer row;
        std::vector<std::string> known;
        Account account;
    };
    using Fetched = Calls<Claimed>::Done;

    void claimAndFetch(const std::function<std::vector<StripeCustomer>(const View&)>& lockRows);
    std::vector<Outcome> store(Change& change, const std::vector<Fetched>& fetched) const;

    const Registry& registry_;
    Client& client_;
    Actor actor_;
    Calls<Claimed> calls_;
};

/// The row with that trouble, or none, and with the time since which it has had it.
StripeCustomer withTrouble(StripeCustomer row, const Trouble& trouble, Instant now);

} // namespace tenantctl::stripe
