#pragma once

#include "core/base/time.hpp"

#include <optional>
#include <string>
#include <vector>

// What a tenant's row keeps of earlier looks, because Stripe's present state does not say it.

namespace tenantctl::stripe {

struct Sighting {
    std::string subscription;
    bool serves = false;   ///< The tenant has had service from it, and its end has not been acted on.
    bool hasEnded = false; ///< Only a payment makes it live again.
    std::optional<Instant> pastDueSince;
};

struct Memory {
    std::vector<Sighting> sightings;
    bool hasPaid = false;
    std::optional<Instant> scheduledEnd; ///< Once it has passed, the clock has acted on the end.
    std::optional<Instant> operatorsEnd; ///< The cancellation that was scheduled when Stripe froze the tenant.

    [[nodiscard]] Sighting sightingOf(const std::string& subscription) const;
    [[nodiscard]] std::vector<std::string> serving() const;
};

Memory parseMemory(const std::string& text);

/// It is never empty.
std::string spellMemory(const Memory& memory);

} // namespace tenantctl::stripe
