#pragma once

#include "core/model/stripe.hpp"
#include "core/store/registry_rows.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

/// Rows are locked in the order of their ids. What asks for due ones passes over those that are locked.
class StripeRows {
public:
    virtual ~StripeRows() = default;

    /// None until Stripe has been used.
    virtual std::optional<StripeState> state() = 0;
    virtual void putState(const StripeState& state) = 0;

    /// Makes the customers due by then, and counts a note. An empty event leaves the one before.
    virtual void note(const std::vector<std::string>& ids, const std::string& eventId, Instant now) = 0;

    /// Gives a blank row to those that have none, so that it can be locked.
    virtual void addCustomers(const std::vector<std::string>& ids) = 0;

    /// Of tenants that Stripe has never been asked about and that it may change, unless a look is due or under way.
    virtual std::vector<std::string> unseenCustomers(Instant now, std::int64_t most) = 0;

    virtual std::vector<StripeCustomer> customers(const std::vector<std::string>& ids, Lock lock) = 0;
    virtual std::vector<StripeCustomer> dueCustomers(Instant now, std::int64_t most, Lock lock) = 0;
    virtual std::vector<StripeCustomer> problems(const std::string& afterId, std::int64_t most) = 0;
    virtual void putCustomers(const std::vector<StripeCustomer>& customers) = 0;
    virtual void removeCustomers(const std::vector<std::string>& ids) = 0;

    /// In the order of their places.
    virtual std::vector<StripeOverage> overage(const StripeOverageFilter& filter, std::int64_t most) = 0;
    virtual std::vector<StripeOverage> dueOverage(Instant now, std::int64_t most, Lock lock) = 0;
    virtual std::vector<StripeOverage> lockOverage(const std::vector<StripeOverageId>& ids) = 0;
    virtual std::vector<StripeOverage> lockOpenOverage(const std::vector<TenantId>& tenants) = 0;
    virtual void putOverage(const std::vector<StripeOverage>& overage) = 0;
};

} // namespace tenantctl
