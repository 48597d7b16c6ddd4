#include "core/stripe/overage.hpp"

#include "core/limits/meters.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/tenants.hpp"

#include <algorithm>

namespace tenantctl {

StripeOverageState stateOf(const StripeOverage& overage) {
    using enum StripeOverageState;
    if (overage.isSettled() || overage.doubtful > 0) {
        return overage.isSettled() ? settled : unknown;
    }
    if (overage.difference() < 0 && overage.sending == 0) {
        return lowered;
    }
    if (overage.isLate) {
        return late;
    }
    return overage.error.empty() ? waiting : failing;
}

Json toJson(const StripeOverage& overage) {
    const StripeOverageState state = stateOf(overage);
    const bool tellsError = state != StripeOverageState::settled && state != StripeOverageState::lowered;
    return Json::object({{"tenant_id", overage.tenantId},
                         {"stripe_cust_id", overage.customer},
                         {"meter", overage.meter},
                         {"period_start", overage.startsAt},
                         {"period_end", overage.endsAt},
                         {"closed", overage.isClosed},
                         {"state", state},
                         {"overage", overage.units},
                         {"accepted", overage.accepted},
                         {"resolved", overage.resolved},
                         {"difference", overage.difference()},
                         {"doubtful", overage.doubtful},
                         {"identifier", overage.identifier},
                         {"error", tellsError ? overage.error : ""}});
}

} // namespace tenantctl

namespace tenantctl::stripe {

bool needsAttention(const StripeOverage& overage) {
    using enum StripeOverageState;
    const StripeOverageState state = stateOf(overage);
    return state != settled && state != waiting && (state != lowered || overage.isClosed);
}

std::optional<StripeOveragePlace> parseOverageCursor(std::string_view cursor) {
    const std::vector<std::string> parts = split(cursor, "_");
    const auto start = parts.size() == 2 ? parseInstant(parts.front()) : std::nullopt;
    const auto id = start ? StripeOverageId::parse(parts.back()) : std::nullopt;
    return start && id ? std::optional(StripeOveragePlace(*start, *id)) : std::nullopt;
}

StripeOverageFilter readOverageFilter(Fields& fields) {
    return {.onlyUnsettled = fields.boolean("unsettled").value_or(false),
            .after = fields.parsed("cursor", parseOverageCursor, "the next_cursor of an earlier answer")};
}

Page<StripeOverage, std::string> listOverage(const View& view, const StripeOverageFilter& filter, std::int64_t most) {
    Checks checks;
    checks.pageSize(most);
    checks.finish();
    auto page = makePage(view.rows.stripe().overage(filter, most + 1), most, &StripeOverage::meter);
    if (page.next) {
        page.next = formatInstant(page.items.back().startsAt) + "_" + page.items.back().id.str();
    }
    return page;
}

std::vector<StripeOverage> resolveOverage(Change& change, const Resolution& request) {
    Checks checks;
    checks.text("meter", request.meter);
    checks.requiredText("reason", request.reason, limits::longText);
    checks.finish();
    const Change::MerelyAdding adding(change);
    StripeRows& table = change.rows().stripe();
    const std::vector<StripeOverage> all = table.overage({.tenantId = request.tenantId}, INT64_MAX);
    if (all.empty()) {
        getTenant(change.view(), request.tenantId); // A deleted one is known only by its rows.
    }
    std::vector<StripeOverageId> ids(all.size());
    std::ranges::transform(all, ids.begin(), &StripeOverage::id);
    std::vector<StripeOverage> found = table.lockOverage(ids);
    std::erase_if(found, [&](const StripeOverage& row) {
        return !row.isClosed || !needsAttention(row) || row.doubtSince ||
               (!request.meter.empty() && row.meter != request.meter);
    });
    std::vector<StripeOverage> resolved = found;
    for (StripeOverage& row : resolved) {
        AuditEvent event = meterEvent(actions::stripeOverageResolved, row.meter);
        event.tenantId = row.tenantId;
        change.record(std::move(event), withoutMembers(toJson(row), {"tenant_id"}).add("reason", request.reason));
        row.resolved += row.difference();
        row.doubtful = row.sending = 0;
        row.identifier.clear();
        row.turn = {};
    }
    table.putOverage(resolved);
    return found;
}

} // namespace tenantctl::stripe
