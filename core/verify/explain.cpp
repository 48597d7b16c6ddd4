#include "core/verify/explain.hpp"

#include "core/catalog/entitlements.hpp"
#include "core/keys/shapes.hpp"
#include "core/tenants/tenants.hpp"
#include "core/verify/charges.hpp"

#include <fmt/core.h>

#include <algorithm>

// Only words are chosen here. Whether a check fails is for `refuses` to say, as it is in a verify.

namespace tenantctl {
namespace {

class StoppedClock final : public Clock {
public:
    explicit StoppedClock(Instant time) : time_(time) {}
    [[nodiscard]] Instant now() const override { return time_; }

private:
    Instant time_;
};

std::string minuteOf(Instant instant) {
    return formatInstant(instant).substr(0, 16).replace(10, 1, " ") + " UTC";
}

std::string expiryDetail(std::optional<Instant> end, Instant now) {
    return end ? (*end <= now ? "expired " : "expires ") + minuteOf(*end) : "does not expire";
}

std::string addressDetail(const Inquiry& inquiry, bool failed) {
    if (inquiry.key.allowedIps.empty()) {
        return "any address will do";
    }
    const std::string list = join(inquiry.key.allowedIps, ", ");
    return inquiry.request.ip.empty() ? "none was given, and it must be in " + list
                                      : fmt::format("{} is {} {}", inquiry.request.ip, failed ? "outside" : "in", list);
}

std::string tenantDetail(const Tenant& tenant, Instant now) {
    const bool ending = tenant.cancelAt && !tenant.cancellationDue(now);
    return fmt::format("{} is {}{}", tenant.slug, nameOf(tenant.statusAt(now)),
                       ending ? ", and freezes " + minuteOf(*tenant.cancelAt) : "");
}

std::string entitlementDetail(const Inquiry& inquiry, Instant now) {
    const std::string& product = inquiry.request.product;
    const TenantStanding& standing = inquiry.standing;
    const Entitlement* held = findEntitlement(standing.own.entitlements, product);
    if (comesFromPlan(standing.plan->declared(), held, product, now)) {
        return fmt::format("{} comes from the plan {}", product, quote(standing.planKey()));
    }
    if (held == nullptr) {
        return "the tenant does not have " + quote(product);
    }
    std::string source = standing.showsSources && held->liveAt(now) ? ", and is the tenant's own" : "";
    source =
        !held->liveAt(now) && lists(standing.plan->declared(), product) ? ", and a revoke blocks the plan's" : source;
    return fmt::format("{}{} {}{}", held->trial ? "the trial of " : "", product,
                       held->granted ? expiryDetail(held->expiresAt, now) : "was revoked " + minuteOf(held->updatedAt),
                       source);
}

std::string featureDetail(const Inquiry& inquiry, Instant now) {
    const std::string& name = inquiry.request.feature;
    const Json* value = inquiry.standing.features->values.find(name);
    if (value == nullptr) {
        return "the tenant does not have " + quote(name);
    }
    return fmt::format("{} is {}, {}", name, value->dump(),
                       inquiry.standing.own.overridesAt(name, now)
                           ? "by the tenant's override"
                           : "from the plan " + quote(inquiry.standing.planKey()));
}

std::string scopeDetail(const Inquiry& inquiry) {
    const auto quoted = [](std::vector<std::string> scopes) {
        std::ranges::transform(scopes, scopes.begin(), quote);
        return scopes.empty() ? "none" : join(scopes, ", ");
    };
    const auto missing = inquiry.missingScopes();
    return (missing.empty() ? "" : "lacks " + quoted(missing) + "; ") + "has " + quoted(inquiry.key.scopes);
}

ExplainedCheck explainCheck(Refusal check, bool failed, const Inquiry& inquiry, Instant now) {
    const ApiKey& key = inquiry.key;
    const VerifyRequest& request = inquiry.request;
    const CheckResult result = failed ? CheckResult::failed : CheckResult::passed;
    switch (check) {
    case Refusal::revoked:
        return {"revocation", result, key.revokedAt ? "revoked " + minuteOf(*key.revokedAt) : "not revoked"};
    case Refusal::expired:
        return {"expiry", result, expiryDetail(key.expiresAt, now)};
    case Refusal::suspended:
        return {"suspension", result, key.suspendedAt ? "suspended " + minuteOf(*key.suspendedAt) : "not suspended"};
    case Refusal::ipNotAllowed:
        return {"address", result, addressDetail(inquiry, failed)};
    case Refusal::tenantInactive:
        return {"tenant", result, tenantDetail(inquiry.standing.tenant, now)};
    case Refusal::wrongProduct:
        return {"product", request.product.empty() ? CheckResult::skipped : result,
                key.product.empty() ? "the key is not bound to one" : "the key is bound to " + quote(key.product)};
    case Refusal::notEntitled:
        return request.product.empty()
                   ? ExplainedCheck{"entitlement", CheckResult::skipped, "no product was asked about"}
                   : ExplainedCheck{"entitlement", result, entitlementDetail(inquiry, now)};
    case Refusal::missingScope:
        return {"scopes", request.scopes.empty() ? CheckResult::skipped : result, scopeDetail(inquiry)};
    case Refusal::featureMissing:
        return {"feature", result, featureDetail(inquiry, now)};
    default:
        return {std::string(nameOf(check)), result, {}};
    }
}

ExplainedCheck explainCharge(const Charge& charge) {
    const Allowance& allowance = *charge.allowance;
    const CounterName& counter = allowance.counter;
    const auto remaining = charge.finiteRemaining();
    const std::string rest =
        remaining ? fmt::format("{} of {}", *remaining,
                                charge.mostInPeriod() > allowance.amount ? "its allowance, credits and overage"
                                                                         : std::to_string(allowance.amount))
                  : "any amount";
    return {"limit", charge.exceeded ? CheckResult::failed : CheckResult::passed,
            fmt::format("the {}'s {}/{}{}: {} left{}", nameOf(allowance.subject), counter.meter, counter.window.str(),
                        counter.product.empty() ? "" : " for " + quote(counter.product), rest,
                        charge.period.end ? " until " + formatInstant(*charge.period.end) : "")};
}

/// A call that names none of such a meter is valid, but the customer's real calls are not.
void warnOfUsedUpMeters(const View& view, const std::vector<Charge>& charges, const Inquiry& inquiry,
                        Explanation& explanation) {
    std::vector<std::string> meters;
    for (Charge charge : charges) {
        const std::string& meter = charge.allowance->counter.meter;
        if (charge.units > 0 || charge.finiteRemaining().value_or(1) > 0 || contains(meters, meter)) {
            continue;
        }
        if (meters.empty()) {
            charge.units = 1;
            explanation.remedy = remedyForLimit(view, charge, inquiry);
        }
        meters.push_back(meter);
    }
    if (!meters.empty()) {
        explanation.warning =
            fmt::format("it has no {} left, so a call that uses any is refused", join(meters, " or "));
    }
}

} // namespace

Explanation explainKey(const View& view, const ApiKey& key, const VerifyRequest& request) {
    Checks input;
    input.text("product", request.product);
    input.text("feature", request.feature);
    input.texts("scopes", request.scopes);
    input.finish();

    const StoppedClock clock(view.now); // Nothing is spent, so it does not matter when the limits were read.
    const SharedStanding standing = loadStanding(view.rows, key.tenantId, clock);
    if (!standing) {
        throw noSuchTenant(key.tenantId.str());
    }
    const KeyFacts facts = loadKeyFacts(view.rows, {{.key = key}}, clock).front();
    const Inquiry inquiry{key, *standing, request};
    Explanation explanation{.key = key,
                            .tenant = asOf(standing->tenant, view.now),
                            .refusal = judge(request, facts, standing, view.now).refusal};
    for (const Refusal check : verdictChecks) {
        if (check == Refusal::featureMissing && request.feature.empty()) {
            continue;
        }
        explanation.checks.push_back(
            explainCheck(check, refuses(check, request, facts, *standing, view.now), inquiry, view.now));
    }
    if (explanation.refusal) {
        explanation.remedy = remedyFor(view, *explanation.refusal, inquiry);
    }
    Verdict limited{.key = facts, .standing = standing};
    previewLimits(view, request, limited);
    for (const Charge& charge : limited.charges) {
        explanation.checks.push_back(explainCharge(charge));
        if (charge.exceeded && !explanation.refusal) {
            explanation.refusal = Refusal::limitExceeded;
            explanation.remedy = remedyForLimit(view, charge, inquiry);
        }
    }
    if (!explanation.refusal) {
        warnOfUsedUpMeters(view, limited.charges, inquiry, explanation);
    }
    explanation.warning += !explanation.warning.empty() && !limited.remark.empty() ? "; " : "";
    explanation.warning += limited.remark;
    return explanation;
}

Json toJson(const Explanation& explanation) {
    Json checks = Json::array();
    for (const ExplainedCheck& check : explanation.checks) {
        checks.push(Json::object({{"check", check.name}, {"result", check.result}, {"detail", check.detail}}));
    }
    return Json::object({{"valid", !explanation.refusal},
                         {"reason", explanation.refusal},
                         {"warning", explanation.warning},
                         {"advice", explanation.remedy.advice},
                         {"command", explanation.remedy.command},
                         {"checks", checks},
                         {"tenant_slug", explanation.tenant.slug},
                         {"api_key", toJson(explanation.key)}});
}

} // namespace tenantctl
