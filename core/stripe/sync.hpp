#pragma once

#include "core/stripe/survey.hpp"

namespace tenantctl::stripe {

struct SyncRequest {
    std::optional<TenantId> tenantId;
    bool isDryRun = false;

    /// Is asked, before anything changes, if service would end for more tenants than `stripe.max_endings`. Unless it
    /// agrees, those endings are withheld.
    std::function<bool(const std::vector<std::string>& slugs)> confirmEndings;
};

struct SyncResult {
    bool isDryRun = false;
    std::int64_t customers = 0;
    std::vector<Outcome> outcomes; ///< Those with a change, a trouble or a note, in the order of the customers.

    [[nodiscard]] std::int64_t changed() const;
    [[nodiscard]] std::int64_t endings() const;
    [[nodiscard]] std::int64_t problems() const;
    [[nodiscard]] std::int64_t withProblem(StripeProblem problem) const;
};

/// Brings one tenant, or all, to what Stripe says. Each change rests on a fresh look at its customer.
SyncResult sync(const Registry& registry, Client& client, const Actor& actor, const SyncRequest& request,
                const Progress& progress);

/// A server's, if it is due and no other has begun it. Returns how many endings it has withheld.
std::int64_t syncIfDue(const Registry& registry, Client& client);

Json toJson(const SyncResult& result);

} // namespace tenantctl::stripe
