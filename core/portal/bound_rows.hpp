#pragma once

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/portal/boundary.hpp"

#include <algorithm>
#include <functional>

namespace tenantctl::portal {

/// What each table of a `BoundStore` works with.
struct Inside {
    Transaction& whole;
    const Boundary& boundary;
    bool writes;
    const std::vector<std::string>& hiddenMeters;

    [[nodiscard]] bool hides(std::string_view meter) const { return contains(hiddenMeters, meter); }

    /// Drops the rows of hidden meters.
    template <class Row, class MeterOf>
    [[nodiscard]] std::vector<Row> unhidden(std::vector<Row> rows, MeterOf meterOf) const {
        std::erase_if(rows, [&](const Row& row) { return hides(std::invoke(meterOf, row)); });
        return rows;
    }

    /// The same for a page, which is short only at the end. `fetch` gives the `most` rows after the one that it gets,
    /// or the first for null.
    template <class Row, class MeterOf, class Fetch>
    [[nodiscard]] std::vector<Row> unhiddenPage(std::int64_t most, MeterOf meterOf, Fetch fetch) const {
        std::vector<Row> shown;
        for (std::vector<Row> page = fetch(nullptr);; page = fetch(&page.back())) {
            std::ranges::copy_if(page, std::back_inserter(shown), [&](const Row& row) {
                return std::ssize(shown) < most && !hides(std::invoke(meterOf, row));
            });
            if (page.empty() || std::ssize(page) < most || std::ssize(shown) == most) {
                return shown;
            }
        }
    }

    /// Drops the rows of other tenants.
    template <class Row, class Owner> [[nodiscard]] std::vector<Row> own(std::vector<Row> rows, Owner ownerOf) const {
        std::erase_if(rows, [&](const Row& row) { return !boundary.holds(std::invoke(ownerOf, row)); });
        return rows;
    }

    [[nodiscard]] std::vector<TenantId> own(std::vector<TenantId> ids) const {
        return own(std::move(ids), std::identity());
    }

    /// Whether one of its tenants is on the plan, or is to be. Another plan may be another tenant's private deal.
    [[nodiscard]] bool seesPlan(const std::string& key) const {
        return std::ranges::any_of(boundary.tenants(),
                                   [&](const Tenant& tenant) { return tenant.plan == key || tenant.nextPlan == key; });
    }

    template <class Row, class Owner> void requireWritable(const std::vector<Row>& rows, Owner ownerOf) const {
        for (const Row& row : rows) {
            boundary.requireWritable(std::invoke(ownerOf, row));
        }
    }
};

[[noreturn]] inline void closed() {
    throw Error(ErrorCode::forbidden, "this is closed to a credential that is bound to a tenant");
}

std::unique_ptr<ScopedTenantRows> boundTenants(Inside inside);
std::unique_ptr<ProjectRows> boundProjects(Inside inside);
std::unique_ptr<ScopedProductRows> boundProducts(Inside inside);
std::unique_ptr<ScopedEntitlementRows> boundEntitlements(Inside inside);
std::unique_ptr<ScopedPlanRows> boundPlans(Inside inside);
std::unique_ptr<ScopedOverrideRows> boundOverrides(Inside inside);
std::unique_ptr<ScopedKeyRows> boundKeys(Inside inside);
std::unique_ptr<ScopedEventRows> boundEvents(Inside inside);
std::unique_ptr<ScopedReplayRows> boundReplays(Inside inside);
std::unique_ptr<ScopedLimitRows> boundLimits(Inside inside);
std::unique_ptr<ScopedCounterRows> boundCounters(Inside inside);
std::unique_ptr<ScopedUsageRows> boundUsage(Inside inside);
std::unique_ptr<ScopedCreditRows> boundCredits(Inside inside);
std::unique_ptr<ScopedStatementRows> boundStatements(Inside inside);

} // namespace tenantctl::portal
