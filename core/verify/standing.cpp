#include "core/verify/standing.hpp"

#include <algorithm>
#include <utility>

namespace tenantctl {
namespace {

void narrowSpan(TenantStanding& standing, std::optional<Instant> turn, Instant now) {
    if (turn && *turn <= now) {
        standing.from = std::max(standing.from, *turn);
    } else if (turn) {
        standing.until = std::min(standing.until, *turn);
    }
}

/// All go back when a period's limit arrives, or a block of the month would be both carried over and spent anew.
void keepUnchangedBlocks(std::vector<Allowance>& allowances, const std::vector<Allowance>& former) {
    const bool gainsPeriod = std::ranges::any_of(allowances, [&](const Allowance& one) {
        return one.counter.isBilled() && std::ranges::find(former, one.counter, &Allowance::counter) == former.end();
    });
    for (Allowance& allowance : allowances) {
        const auto same = std::ranges::find(former, allowance.limitId, &Allowance::limitId);
        if (!gainsPeriod && same != former.end() && same->hasTermsOf(allowance)) {
            allowance.readAt = same->readAt;
        }
    }
}

std::string startOfAnswerFor(const TenantStanding& standing) {
    std::string object;
    ObjectWriter(object)
        .raw("valid", "true")
        .id("tenant_id", standing.tenant.id)
        .text("tenant_slug", standing.tenant.slug)
        .plain("tenant_status", nameOf(standing.tenant.status))
        .text("plan", standing.planKey());
    return object.substr(1);
}

} // namespace

SharedStanding resolveStanding(TenantStanding standing, const PlanBook& book, const Clock& clock) {
    const Instant now = clock.now();
    standing.from = Instant::min();
    standing.until = Instant::max();
    narrowSpan(standing, standing.tenant.nextPlanAt, now);
    for (const FeatureOverride& own : standing.own.overrides) {
        narrowSpan(standing, own.expiresAt, now);
    }
    standing.plan = book.termsOf(standing.planKey());
    standing.startOfAnswer = startOfAnswerFor(standing);
    standing.cycle = standing.tenant.cycle();
    standing.meters = book.meters();
    standing.showsSources = book.declaresPlans();
    standing.features = featuresInForce(standing.own.overrides, standing.plan->features, now);

    const std::vector<Allowance> former =
        std::exchange(standing.allowances, allowancesOf(limitsInForce(standing.own.limits, standing.plan->limits),
                                                        standing.tenant.id, momentOn(clock)));
    keepUnchangedBlocks(standing.allowances, former);
    return std::make_shared<const TenantStanding>(std::move(standing));
}

std::vector<SharedStanding> loadStandings(Transaction& rows, const std::vector<Tenant>& tenants, const PlanBook& book,
                                          const Clock& clock) {
    std::vector<TenantId> ids(tenants.size());
    std::ranges::transform(tenants, ids.begin(), &Tenant::id);
    auto own = loadOwnTerms(rows, ids);
    std::vector<SharedStanding> standings;
    standings.reserve(tenants.size());
    for (const Tenant& tenant : tenants) {
        // A server keeps the standings of all tenants, and no verdict needs their metadata.
        Tenant lean = withoutColumns(tenant, [](Trait traits) { return has(traits, Trait::jsonText); });
        standings.push_back(
            resolveStanding({.tenant = std::move(lean), .own = std::move(own[tenant.id])}, book, clock));
    }
    return standings;
}

SharedStanding loadStanding(Transaction& rows, TenantId id, const Clock& clock) {
    const auto found = loadStandings(rows, rows.tenants().withIds({id}, Lock::none), PlanBook(rows), clock);
    return found.empty() ? nullptr : found.front();
}

} // namespace tenantctl
