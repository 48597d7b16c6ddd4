#pragma once

#include "core/stripe/client.hpp"

#include <functional>

// What we use of Stripe's subscriptions, and how they are fetched.

namespace tenantctl::stripe {

struct Price {
    std::string id;
    std::string lookupKey;
    bool isMetered = false;
    bool isFree = false;
};

struct Subscription {
    std::string id;
    std::string customer;
    std::string status; ///< Stripe may add others.
    Instant startedAt;
    Instant anchor;
    std::optional<Instant> trialEnd;
    std::optional<Instant> cancelAt;
    std::vector<Price> prices;
};

/// All that Stripe has of one customer.
struct Account {
    std::vector<Subscription> subscriptions;
    bool isMissing = false; ///< Stripe knows no such customer, or has deleted it.
};

/// Throws a `Failure` for what lacks a field that the rules need.
Subscription readSubscription(const Json& object);

/// The id in a field that Stripe may have expanded.
const std::string& idIn(const Json& field);

struct AccountQuery {
    std::string customer;
    std::vector<std::string> known; ///< Subscriptions to ask for one by one, if the customer is deleted.
    Instant startBy = Instant::max();
    bool insists = false;
    bool isRetry = false;
};

Account fetchAccount(Client& client, const AccountQuery& query);

/// Those of all customers. Stripe leaves out what is on a test clock.
void forEachSubscription(Client& client, const std::function<void(Subscription)>& visit);

} // namespace tenantctl::stripe
