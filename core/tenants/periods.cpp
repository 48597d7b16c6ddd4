#include "core/tenants/periods.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

/// There is at most one for each period, so this covers three years without a server.
constexpr std::size_t mostFormerTerms = 36;

/// A server whose clock is ahead may have begun the next period already, so an end that is this near no longer moves.
constexpr Duration endIsSettledWithin = std::chrono::milliseconds(500);

/// What the periods up to a boundary went by.
struct FormerTerms {
    Instant until;
    std::string plan;
    BillingCycle cycle;
};

std::vector<FormerTerms> formerTermsOf(const Tenant& tenant) {
    std::vector<FormerTerms> all;
    const Json list = tenant.formerTerms.empty() ? Json::array() : Json::parse(tenant.formerTerms);
    for (const Json& one : list.items()) {
        const auto time = [&](std::string_view name) { return parseInstant(one[name].text()); };
        all.push_back({time("until").value_or(Instant{}),
                       one["plan"].text(),
                       {time("anchor"), {time("start").value_or(Instant{}), time("end")}}});
    }
    return all;
}

std::string spellFormerTerms(std::span<const FormerTerms> all) {
    Json list = Json::array();
    for (const auto& [until, plan, cycle] : all) {
        list.push(Json::object({{"until", until},
                                {"plan", plan},
                                {"anchor", cycle.anchor},
                                {"start", cycle.pinned.end ? Json(cycle.pinned.start) : Json()},
                                {"end", cycle.pinned.end}}));
    }
    return list.dump();
}

} // namespace

Tenant withCycleMoved(Change& change, const Tenant& before, Tenant after, bool restarts) {
    if (after.billingAnchor) {
        after.billingAnchor = std::chrono::floor<std::chrono::seconds>(*after.billingAnchor);
    }
    if (after.billingAnchor == before.billingAnchor && !restarts) {
        return after;
    }
    requireFinishedUpgrade(change.view(), restarts ? "restarting a period" : "a billing anchor");
    const Instant start = before.cycle().periodAt(change.now() + endIsSettledWithin).start;
    const Instant now = std::max(change.now(), start);
    after.pinnedStart = restarts ? now : start;
    after.pinnedEnd = monthFrom(after.billingAnchor.value_or(Instant{}), now).end;
    return after;
}

Tenant withFormerTerms(const Tenant& before, Tenant after, Instant at) {
    if (after.plan == before.plan && after.cycle() == before.cycle()) {
        return after;
    }
    const Instant boundary = after.cycle().periodAt(at).start;
    std::vector<FormerTerms> all = formerTermsOf(before);
    if (boundary >= before.createdAt && (all.empty() || boundary > all.back().until)) {
        all.push_back({boundary, before.plan, before.cycle()});
        after.formerTerms = spellFormerTerms(std::span(all).last(std::min(all.size(), mostFormerTerms)));
    }
    return after;
}

PlannedPeriod periodAfter(const Tenant& tenant, Instant closedUntil) {
    for (const auto& [until, plan, cycle] : formerTermsOf(tenant)) {
        if (until > closedUntil) {
            return {closedUntil, std::min(cycle.periodAt(closedUntil).end.value(), until), plan};
        }
    }
    const Instant end = tenant.cycle().periodAt(closedUntil).end.value();
    return {closedUntil, end, tenant.planAt(end - Duration(1))};
}

} // namespace tenantctl
