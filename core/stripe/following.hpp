#pragma once

#include "core/change.hpp"
#include "core/stripe/reading.hpp"

// Brings a tenant in hand to what its customer's subscriptions say.

namespace tenantctl::stripe {

/// What a look at one customer comes to.
struct Outcome {
    std::string customer;
    std::optional<TenantId> tenantId;
    std::string tenantSlug;
    Trouble trouble;
    Json changes = Json::object(); ///< Of the tenant, old and new.
    std::string note;
    bool endsService = false;
    std::optional<Instant> lookAgainAt;

    std::vector<Tenant> changed; ///< To be stored, with the events.
    std::vector<AuditEvent> events;

    [[nodiscard]] bool hasTrouble() const { return trouble.problem != StripeProblem::none; }
};

struct Look {
    std::string customer;
    std::string eventId;
    Account account;
};

/// Stripe, in whatever process `witness` describes.
Actor asStripe(Actor witness);

/// `tenants` may have those of other customers too. It stores nothing, and a rule's refusal is a trouble.
Outcome follow(const View& view, const Clock& clock, const Actor& actor, const Look& look,
               const std::vector<Tenant>& tenants, const Rules& rules);

/// The subscriptions that serve the customer's tenants.
std::vector<std::string> servingSubscriptions(const std::string& customer, const std::vector<Tenant>& tenants);

} // namespace tenantctl::stripe
