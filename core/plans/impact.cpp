#include "core/plans/impact.hpp"

#include "core/limits/allowance.hpp"
#include "core/limits/limits.hpp"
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
            const bool isInUsage = period.end && limit.window.lastsADayOrMore();
            harms.push_back(
                {.limit = limit,
                 .usage = isInUsage ? usageSince(view, period.start, limit.product, limit.meter) : UsageByTenant{}});
        }
    }
    return harms;
}

void findTenantsOver(const View& view, Harm& harm, const Limit& limit, const std::vector<Tenant>& tenants,
                     std::unordered_map<TenantId, OwnTerms>& own) {
    std::vector<Counter> counters;
    counters.reserve(tenants.size());
    for (const Tenant& tenant : tenants) {
        counters.push_back({counterOf(limit, tenant.id), limit.window.periodAt(view.now).start});
    }
    const std::vector<Balance> balances = view.rows.counters().balances(counters, view.now);
    for (std::size_t index = 0; index < tenants.size(); ++index) {
        const Tenant& tenant = tenants[index];
        const auto counted = harm.usage.find(tenant.id);
        const std::int64_t used = std::max(balances[index].spent + balances[index].uncertain,
                                           counted == harm.usage.end() ? 0 : counted->second.used);
        if (used > 0 && used >= limit.amount && findSameMeasure(own[tenant.id].limits, limit) == nullptr) {
            harm.add(tenant);
        }
    }
}

} // namespace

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
                                        const std::function<void(const VisitTenants&)>& pages) {
    std::vector<Harm> harms = possibleHarms(view, from, to);
    const auto judgePage = [&](const std::vector<Tenant>& tenants) {
        std::vector<TenantId> ids(tenants.size());
        std::ranges::transform(tenants, ids.begin(), &Tenant::id);
        auto own = loadOwnTerms(view.rows, ids);
        for (Harm& harm : harms) {
            if (harm.limit) {
                findTenantsOver(view, harm, *harm.limit, tenants, own);
                continue;
            }
            for (const Tenant& tenant : tenants) {
                const Entitlement* held = liveEntitlement(own[tenant.id], from, harm.product, view.now);
                if (held != nullptr && held->source == TermSource::plan && harm.usage.contains(tenant.id)) {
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
                                        std::int64_t tenants) {
    if (tenants == 0) {
        return {};
    }
    std::vector<std::string> warnings = warningsOfMove(view, before, after);
    warnings.insert(warnings.begin(),
                    fmt::format("the edit of the plan {} affects {}", quote(after.key), plural(tenants, "tenant")));
    return warnings;
}

} // namespace tenantctl
