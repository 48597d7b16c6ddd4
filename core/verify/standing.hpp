#pragma once

#include "core/limits/allowance.hpp"
#include "core/plans/terms.hpp"

#include <memory>
#include <vector>

namespace tenantctl {

/// A tenant's own rows, resolved against its plan for a span of time. When the span ends or the plans change, it is
/// resolved again without asking the store.
struct TenantStanding {
    // What every verify reads stands together, in few cache lines.

    // Between a scheduled change or an expiry and the next. A clock can go back, too.
    Instant from = Instant::min();
    Instant until = Instant::max();
    std::string startOfAnswer; ///< The members of a valid verdict's JSON that all its keys share.
    SharedFeatures features;
    std::vector<Allowance> allowances;
    std::shared_ptr<const MeterList> meters;

    Tenant tenant; ///< As it is stored.
    OwnTerms own;
    std::shared_ptr<const PlanTerms> plan;
    bool showsSources = false; ///< Whether any plan is declared.
    BillingCycle cycle;

    [[nodiscard]] bool holdsAlways() const { return from == Instant::min() && until == Instant::max(); }
    [[nodiscard]] bool holdsAt(Instant now) const { return from <= now && now < until; }
    [[nodiscard]] const std::string& planKey() const { return tenant.planAt(from); }
};

using SharedStanding = std::shared_ptr<const TenantStanding>;

/// Allowances that stay as they were keep their `readAt`, so that servers go on spending their blocks.
SharedStanding resolveStanding(TenantStanding standing, const PlanBook& book, const Clock& clock);

std::vector<SharedStanding> loadStandings(Transaction& rows, const std::vector<Tenant>& tenants, const PlanBook& book,
                                          const Clock& clock);

/// For a process with no cache. Null if there is no such tenant.
SharedStanding loadStanding(Transaction& rows, TenantId id, const Clock& clock);

} // namespace tenantctl
