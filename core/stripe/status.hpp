#pragma once

#include "core/change.hpp"
#include "core/stripe/options.hpp"

namespace tenantctl::stripe {

struct ProblemReport {
    StripeCustomer customer;
    std::vector<std::string> tenantSlugs;
};

/// What the database knows. Stripe is not asked.
struct Status {
    std::optional<bool> isLive; ///< None if this process has no key.
    std::optional<StripeState> state;
    bool isOverdue = false; ///< Work has waited for longer than any running server would leave it.
    std::vector<ProblemReport> problems;
    std::vector<StripeOverage> differences;
};

Status readStatus(const View& view, const Options& options, std::optional<TenantId> tenant);

/// With at most so many of each list, and the full counts.
Json toJson(const Status& status, std::size_t most);

/// What to do about it, as a sentence.
std::string_view adviceOn(StripeProblem problem);

} // namespace tenantctl::stripe
