#include "core/billing/credits.hpp"

#include "core/limits/allowance.hpp"
#include "core/limits/meters.hpp"
#include "core/limits/shapes.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/expiry.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

CreditReport reportOn(const Credit& credit, Instant now) {
    return {credit, credit.stateAt(now)};
}

AuditEvent creditEvent(const char* action, const Credit& credit) {
    return {.action = action,
            .tenantId = credit.tenantId,
            .targetId = credit.id,
            .targetType = targets::credit,
            .targetName = credit.meter};
}

Json describeEndOf(const Credit& credit) {
    return Json::object({{"meter", credit.meter},
                         {"amount", credit.amount},
                         {"spent", credit.spent},
                         {"unspent", credit.amount - credit.spent}});
}

void checkGrant(const CreditGrant& grant) {
    Checks checks;
    checks.text("id", grant.id);
    checks.identifier("meter", grant.meter);
    checks.require(grant.amount > 0 && grant.amount <= largestAmount, "amount",
                   fmt::format("must be from 1 to {}", largestAmount));
    checks.finish();
}

std::string warningAboutGrant(const View& view, const Tenant& tenant, const std::string& meter) {
    const std::vector<Limit> inForce = loadLimitsInForce(view, {tenant})[tenant.id];
    if (const Limit* limit = findSameMeasure(inForce, {.meter = meter, .window = Window::period()})) {
        return limit->amount
                   ? ""
                   : fmt::format("{} is unlimited for this tenant, so the credit is not spent for now", meter);
    }
    const std::string undeclared = MeterList(view.rows).warningAbout({{meter}});
    return undeclared + (undeclared.empty() ? "" : "; ") +
           fmt::format("the credit is not spent until the tenant or its plan has a limit on {0} with the window "
                       "period, such as {0} 0/period",
                       meter);
}

} // namespace

CreditGrant readCreditGrant(Fields& fields) {
    fields.require({"meter", "amount"});
    return {filledText(fields, "id"), fields.textOrEmpty("meter"), fields.amount("amount").value_or(0),
            fields.instant("expires_at")};
}

CreditEdit grantCredit(Change& change, TenantId tenantId, const CreditGrant& grant) {
    checkGrant(grant);
    const Tenant tenant = lockTenant(change, tenantId);
    const View view = change.view();
    CreditRows& rows = view.rows.credits();
    const Credit credit{.tenantId = tenantId,
                        .id = grant.id.empty() ? Id<Credit>::random().str() : grant.id,
                        .meter = grant.meter,
                        .amount = grant.amount,
                        .createdAt = view.now,
                        .expiresAt = grant.expiresAt};
    if (const auto earlier = rows.list({.tenantId = tenantId, .id = credit.id}, 1); !earlier.empty()) {
        if (const Credit& first = earlier.front(); first.meter != credit.meter || first.amount != credit.amount) {
            throw Error(ErrorCode::conflict, fmt::format("the tenant has a credit {} already, of {} {}",
                                                         quote(first.id), first.amount, first.meter));
        }
        return {reportOn(earlier.front(), view.now), false};
    }
    requireNotArchived(tenant);
    requireFinishedUpgrade(view, "a credit");
    if (!credit.liveAt(view.now)) {
        throw invalidField("expires_at", "must be in the future");
    }
    if (std::ssize(rows.list({.tenantId = tenantId, .meter = credit.meter, .liveAt = view.now}, mostLiveCredits)) ==
        mostLiveCredits) {
        throw Error(ErrorCode::conflict,
                    fmt::format("a tenant can have at most {} live credits of one meter", mostLiveCredits),
                    "Void some, and grant their sum as one: tenantctl credit void");
    }
    rows.put({credit});
    view.rows.counters().recall(billedCounter(tenantId, credit.meter));
    change.record(creditEvent(actions::creditGranted, credit),
                  Json::object({{"meter", credit.meter}, {"amount", credit.amount}, {"expires_at", credit.expiresAt}}));
    return {reportOn(credit, view.now), true, warningAboutGrant(view, tenant, credit.meter)};
}

CreditEdit voidCredit(Change& change, const CreditPlace& place, const std::string& reason) {
    Checks checks;
    checks.requiredText("id", place.second);
    checks.text("reason", reason, limits::longText);
    checks.finish();
    std::optional<Credit> found = change.rows().credits().lock(place);
    if (!found) {
        throw Error(ErrorCode::notFound, "the tenant has no credit " + quote(place.second),
                    "See its credits: tenantctl credit list");
    }
    Credit& credit = *found;
    if (credit.voidedAt || credit.stateAt(change.now()) == CreditState::expired) {
        return {reportOn(credit, change.now()), false};
    }
    if (!credit.hasEnded && !credit.liveAt(change.now())) {
        recordEndOfCredit(change, credit);
    }
    credit.voidedAt = change.now();
    credit.hasEnded = true;
    change.rows().credits().put({credit});
    change.rows().counters().recall(billedCounter(credit.tenantId, credit.meter));
    Json metadata = describeEndOf(credit);
    change.record(creditEvent(actions::creditVoided, credit),
                  reason.empty() ? metadata : metadata.add("reason", reason));
    return {reportOn(credit, change.now())};
}

std::optional<CreditPlace> parseCreditCursor(std::string_view cursor) {
    const auto space = cursor.find(' ');
    const auto tenant = TenantId::parse(cursor.substr(0, space));
    if (!tenant || space == std::string_view::npos || !isCleanText(cursor)) {
        return std::nullopt;
    }
    return CreditPlace(*tenant, cursor.substr(space + 1));
}

CreditFilter readCreditFilter(Fields& fields, Instant now) {
    CreditFilter filter{
        .meter = filledText(fields, "meter"),
        .liveAt = fields.boolean("live").value_or(false) ? std::optional(now) : std::nullopt,
        .after =
            fields.parsed("cursor", parseCreditCursor, "the next_cursor of an earlier answer").value_or(CreditPlace{})};
    fields.checks().text("meter", filter.meter);
    return filter;
}

Page<CreditReport, std::string> listCredits(const View& view, const CreditFilter& filter, std::int64_t most) {
    Checks checks;
    checks.pageSize(most);
    checks.finish();
    const auto stored = makePage(view.rows.scoped().credits().list(filter, most + 1), most, &Credit::id);
    Page<CreditReport, std::string> page;
    for (const Credit& credit : stored.items) {
        page.items.push_back(reportOn(credit, view.now));
    }
    if (stored.next) {
        page.next = stored.items.back().tenantId.str() + " " + *stored.next;
    }
    return page;
}

void recordEndOfCredit(Change& change, Credit& credit) {
    credit.hasEnded = true;
    recordExpiry(change, creditEvent(credit.exhaustedAt ? actions::creditExhausted : actions::creditExpired, credit),
                 describeEndOf(credit).add("effective_at", credit.exhaustedAt ? credit.exhaustedAt : credit.expiresAt));
}

Json toJson(const CreditReport& credit) {
    return Json::object({{"id", credit.id},
                         {"tenant_id", credit.tenantId},
                         {"meter", credit.meter},
                         {"state", credit.state},
                         {"amount", credit.amount},
                         {"spent", credit.spent},
                         {"remaining", credit.state == CreditState::active ? credit.amount - credit.spent : 0},
                         {"expires_at", credit.expiresAt},
                         {"voided_at", credit.voidedAt},
                         {"created_at", credit.createdAt}});
}

Json toJson(const CreditEdit& edit) {
    Json shown = toJson(edit.credit);
    return edit.warning.empty() ? shown : shown.add("warning", edit.warning);
}

} // namespace tenantctl
