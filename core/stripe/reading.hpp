#pragma once

#include "core/model/plan.hpp"
#include "core/model/stripe.hpp"
#include "core/stripe/memory.hpp"
#include "core/stripe/subscriptions.hpp"

// What a customer's subscriptions say. Nothing here touches a tenant.

namespace tenantctl::stripe {

struct Rules {
    const Options& options;
    std::vector<DeclaredPlan> plans;
};

struct Trouble {
    StripeProblem problem = StripeProblem::none;
    std::string detail;
};

/// What the live subscriptions give.
struct Service {
    std::string subscription; ///< The one that gives the dates.
    std::string plan;
    Instant anchor;
    std::optional<Instant> trialEnd;
    bool isTrial = false;
    std::optional<Instant> paidSince;
    std::optional<Instant> cancelAt; ///< Only if every one of them is to end.
};

struct End {
    std::string subscription;
    std::string cause;
};

/// It has at most one of a trouble, a service and an end.
struct Reading {
    std::optional<Trouble> trouble;
    std::optional<Service> service;
    std::optional<End> end;
    Memory memory;

    /// In spite of a trouble, some subscription may go on past the end that is scheduled.
    bool mayOutlastSchedule = false;
    std::optional<Instant> lookAgainAt;
};

Reading readAccount(const Account& account, const Memory& before, const Rules& rules, Instant now);

} // namespace tenantctl::stripe
