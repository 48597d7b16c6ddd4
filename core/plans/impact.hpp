#pragma once

#include "core/change.hpp"
#include "core/plans/terms.hpp"

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

using VisitTenants = std::function<void(const std::vector<Tenant>&)>;

std::vector<TenantId> idsOfTenants(const std::vector<Tenant>& tenants);

/// Calls `visit` with the tenants that match, a page at a time, apart from archived ones. `read` runs each look-up.
void forEachPageOfTenants(TenantFilter filter, std::int64_t size,
                          const std::function<std::vector<Tenant>(const TenantFilter&)>& read,
                          const VisitTenants& visit);

/// The same within one transaction.
void forEachPageOfTenants(const View& view, const TenantFilter& filter, const VisitTenants& visit);

/// How things would stand for a tenant when its plan gives it something else.
struct Prospect {
    Instant when;
    OwnTerms own;
};

/// It gets the prospect of a change that comes now and alone. It returns nothing for a tenant that is not affected.
using Foresee = std::function<std::optional<Prospect>(const Tenant&, Prospect)>;

/// If tenants of `from` had `to` instead: who would lose a product that it used in the last 30 days, and who would be
/// over a new limit. `pages` gives the tenants, by default all of `from`.
std::vector<std::string> warningsOfMove(const View& view, const PlanTerms& from, const PlanTerms& to,
                                        const Foresee& foresee,
                                        const std::function<void(const VisitTenants&)>& pages = {});

/// The same for an edit of one plan, which begins with the number of its tenants. Nothing if it has none.
std::vector<std::string> warningsOfEdit(const View& view, const PlanTerms& before, const PlanTerms& after,
                                        std::int64_t tenants, const Foresee& foresee = {});

} // namespace tenantctl
