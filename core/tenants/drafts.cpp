#include "core/tenants/drafts.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

std::optional<std::int64_t> allowanceOf(const Account& account) {
    return account.allowance == endless ? std::nullopt : std::optional(account.allowance);
}

} // namespace

StatementBody draftStatement(const PlannedPeriod& period, TenantId tenant, const std::vector<Limit>& limits,
                             std::span<const OpenAccount> accounts) {
    std::vector<Limit> own;
    std::vector<Limit> ofPlan;
    for (const Limit& limit : limits) {
        if (limit.isBilled() && limit.createdAt <= period.end &&
            (limit.tenantId == tenant || limit.plan == period.plan)) {
            (limit.tenantId ? own : ofPlan).push_back(limit);
        }
    }
    StatementBody body{period.plan, period.start, period.end};
    for (const Limit& limit : limitsInForce(std::move(own), ofPlan)) {
        // A limit that has changed since says nothing of that period.
        const auto counted = std::ranges::find(accounts, Counter{billedCounter(tenant, limit.meter), period.start},
                                               &OpenAccount::counter);
        const bool hasChanged = limit.updatedAt > period.end && counted != accounts.end();
        body.lines.push_back({limit.meter, hasChanged ? allowanceOf(counted->account) : limit.amount});
    }
    std::ranges::sort(body.lines, {}, &StatementLine::meter);
    return body;
}

void addAccounts(StatementBody& body, std::span<const OpenAccount> accounts) {
    for (const auto& [counter, account, inBlocks, uncertain, overCarried] : accounts) {
        // An earlier statement has had the uncertain units of an earlier counter.
        const std::int64_t unknown = counter.start >= body.start ? uncertain : 0;
        auto line = std::ranges::lower_bound(body.lines, counter.name.meter, {}, &StatementLine::meter);
        if (line == body.lines.end() || line->meter != counter.name.meter) {
            if (account.spent() == 0 && unknown == 0) {
                continue;
            }
            line = body.lines.insert(line, {counter.name.meter, allowanceOf(account)});
        }
        line->fromAllowance += account.fromAllowance;
        line->fromCredits += account.fromCredits;
        line->overage += account.overage;
        line->excess += account.excess;
        line->adjusted += account.adjusted;
        line->uncertain += unknown;
    }
}

Statement statementOf(const Tenant& tenant, const StatementBody& body) {
    return {tenant.id,          body.start, body.end, tenant.slug, tenant.erpCustomerId, tenant.stripeCustomerId,
            toJson(body).dump()};
}

void draftLastStatements(Change& change, const Tenant& tenant) {
    Transaction& rows = change.rows();
    const std::optional<PeriodCursor> cursor = rows.cursors().lock(tenant.id);
    if (!cursor) {
        return;
    }
    const Instant now = std::max(change.now(), cursor->closedUntil + Duration(1));
    const std::vector<OpenAccount> accounts = rows.counters().openAccounts({tenant.id}, now);
    std::vector<Statement> drafts;
    bool isBilled = !accounts.empty();
    for (Instant start = cursor->closedUntil; start < now; start = drafts.back().endsAt) {
        PlannedPeriod period = periodAfter(tenant, start);
        period.end = std::min(period.end, now);
        StatementBody body =
            draftStatement(period, tenant.id, rows.limits().ofSubjects({tenant.id}, {period.plan}), accounts);
        body.isFinal = period.end == now;
        isBilled = isBilled || !body.lines.empty();
        drafts.push_back(statementOf(tenant, body));
    }
    if (isBilled || !rows.statements().list({.tenantId = tenant.id}, 1).empty()) {
        rows.statements().put(drafts);
        rows.cursors().put({{tenant.id, cursor->closedUntil, drafts.front().endsAt}});
    } else {
        rows.cursors().remove(tenant.id);
    }
}

} // namespace tenantctl
