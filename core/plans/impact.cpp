#include "core/plans/impact.hpp"

#include "core/limits/allowance.hpp"
#include "core/limits/limits.hpp"
#include "core/limits/reports.hpp"
#include "core/limits/usage_report.hpp"
#include "core/plans/bounds.hpp"
#include "core/plans/comparison.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

namespace tenantctl {
namespace {

using UsageByTenant = std::unordered_map<TenantId, UsageCount>;

UsageByTenant usageSince(const View& view, Instant since, const std::string& product, const std::string& meter) {
    UsageQuery query{.since = since,
                     .until = view.now + std::chrono::days(1),
                     .product = product,
                     .outcome = std::string(validOutcome),
                     .meter = meter,
                     .groupBy = {UsageFacet::tenant}};
    UsageByTenant counts;
    do {
        auto page = sumUsage(view, query, largestUsagePage);
        for (UsageCount& count : page.items) {
            counts[count.group.tenantId] = std::move(count);
        }
        query.after = page.next;
    } while (query.after);
    return counts;
}

/// The tenants that one loss would hit.
struct Harm {
    std::string product;        ///< That they would lose, or else
    std::optional<Limit> limit; ///< the limit that would be lower.
    UsageByTenant usage;
    std::vector<std::string> slugs;
    std::int64_t tenants = 0;

    void add(const Tenant& tenant) {
        if (++tenants <= static_cast<std::int64_t>(planBounds::tenantsNamedInWarning)) {
            slugs.push_back(tenant.slug);
        }
    }

    [[nodiscard]] std::string warning() const {
        const std::int64_t unnamed = tenants - std::ssize(slugs);
        return fmt::format("{} would {}: {}{}", plural(tenants, "tenant"),
                           limit ? "be over the limit " + spellLimit(*limit) + " by what was used in this period"
                                 : "lose " + product + ", after using it in the last 30 days",
                           join(slugs, ", "), unnamed > 0 ? fmt::format(" and {} more", unnamed) : "");
    }
};

std::vector<Harm> possibleHarms(const View& view, const PlanTerms& from, const PlanTerms& to) {
    std::vector<Harm> harms;
    for (const std::string& product : from.products()) {
        if (!lists(to.declared(), product)) {
            harms.push_back(
                {.product = product,
                 .usage = usageSince(view, view.now - std::chrono::days(30), product, std::string(requestsMeter))});
        }
    }
    for (const Limit& limit : to.limits) {
        if (allowsLess(limit.amount, amountFor(from.limits, limit))) {
            // A measure that had no limit has no counter either, but usage is known by the hour.
            const Period period = limit.window.periodAt(view.now);
            const bool isInUsage = period.end && limit.window.lastsADayOrMore() && limit.window != Window::period();
            harms.push_back(
                {.limit = limit,
                 .usage = isInUsage ? usageSince(view, period.start, limit.product, limit.meter) : UsageByTenant{}});
        }
    }
    return harms;
}

struct AffectedTenant {
    const Tenant& tenant;
    OwnTerms stored;
    Prospect prospect;
};

std::vector<AffectedTenant> affectedAmong(const View& view, const std::vector<Tenant>& tenants,
                                          const Foresee& foresee) {
    auto own = loadOwnTerms(view.rows, idsOfTenants(tenants));
    std::vector<AffectedTenant> affected;
    for (const Tenant& tenant : tenants) {
        const Prospect plain{view.now, own[tenant.id]};
        if (auto prospect = foresee ? foresee(tenant, plain) : plain) {
            affected.push_back({tenant, plain.own, std::move(*prospect)});
        }
    }
    return affected;
}

void findTenantsOver(const View& view, Harm& harm, const Limit& limit, const std::vector<AffectedTenant>& affected) {
    std::vector<Counter> counters;
    counters.reserve(affected.size());
    for (const AffectedTenant& one : affected) {
        counters.push_back(
            {counterOf(limit, one.tenant.id), one.tenant.cycle().periodAt(limit.window, view.now).start});
    }
    const std::vector<Balance> balances = currentBalances(view, counters);
    for (std::size_t index = 0; index < affected.size(); ++index) {
        const AffectedTenant& one = affected[index];
        const auto counted = harm.usage.find(one.tenant.id);
        const std::int64_t slots = limit.window == Window::atOnce() ? balances[index].held : 0;
        const std::int64_t used = std::max(balances[index].spent + balances[index].uncertain + slots,
                                           counted == harm.usage.end() ? 0 : counted->second.used);
        if (used > 0 && used >= ceilingOf(balances[index].account, LimitReport{limit}.terms()) &&
            findSameMeasure(one.prospect.own.limits, limit) == nullptr) {
            harm.add(one.tenant);
        }
    }
}

} // namespace

std::vector<TenantId> idsOfTenants(const std::vector<Tenant>& tenants) {
    std::vector<TenantId> ids(tenants.size());
    std::ranges::transform(tenants, ids.begin(), &Tenant::id);
    return ids;
}

void forEachPageOfTenants(TenantFilter filter, std::int64_t size,
                          const std::function<std::vector<Tenant>(const TenantFilter&)>& read,
                          const VisitTenants& visit) {
    filter.withoutArchived = true;
    for (bool mayBeMore = true; mayBeMore;) {
        const std::vector<Tenant> page = read(filter);
        mayBeMore = std::ssize(page) == size;
        if (!page.empty()) {
            filter.afterSlug = page.back().slug;
            visit(page);
        }
    }
}

void forEachPageOfTenants(const View& view, const TenantFilter& filter, const VisitTenants& visit) {
    constexpr std::int64_t pageSize = 2000;
    forEachPageOfTenants(
        filter, pageSize, [&](const TenantFilter& rest) { return view.rows.tenants().list(rest, view.now, pageSize); },
        visit);
}

std::vector<std::string> warningsOfMove(const View& view, const PlanTerms& from, const PlanTerms& to,
                                        const Foresee& foresee, const std::function<void(const VisitTenants&)>& pages) {
    std::vector<Harm> harms = possibleHarms(view, from, to);
    const auto judgePage = [&](const std::vector<Tenant>& tenants) {
        const std::vector<AffectedTenant> affected = affectedAmong(view, tenants, foresee);
        for (Harm& harm : harms) {
            if (harm.limit) {
                findTenantsOver(view, harm, *harm.limit, affected);
                continue;
            }
            for (const auto& [tenant, stored, prospect] : affected) {
                if (harm.usage.contains(tenant.id) &&
                    liveEntitlement(stored, from, harm.product, view.now) != nullptr &&
                    liveEntitlement(prospect.own, to, harm.product, prospect.when) == nullptr) {
                    harm.add(tenant);
                }
            }
        }
    };
    if (!harms.empty()) {
        pages ? pages(judgePage) : forEachPageOfTenants(view, {.plan = from.key}, judgePage);
    }
    std::vector<std::string> warnings;
    for (const Harm& harm : harms) {
        if (harm.tenants > 0) {
            warnings.push_back(harm.warning());
        }
    }
    return warnings;
}

std::vector<std::string> warningsOfEdit(const View& view, const PlanTerms& before, const PlanTerms& after,
                                        std::int64_t tenants, const Foresee& foresee) {
    if (tenants == 0) {
        return {};
    }
    std::vector<std::string> warnings = warningsOfMove(view, before, after, foresee);
    warnings.insert(warnings.begin(),
                    fmt::format("the edit of the plan {} affects {}", quote(after.key), plural(tenants, "tenant")));
    return warnings;
}

} // namespace tenantctl
