#include "core/plans/comparison.hpp"

#include "core/base/shell.hpp"
#include "core/limits/allowance.hpp"
#include "core/limits/limits.hpp"
#include "core/tenants/latest_changes.hpp"

#include <fmt/core.h>

#include <charconv>
#include <compare>
#include <tuple>

namespace tenantctl {
namespace {

/// Null stands for a feature that is missing.
std::partial_ordering compareValues(const Json& left, const Json& right) {
    const auto isOff = [](const Json& value) { return value.is(Json::Kind::null) || value == Json(false); };
    const auto numberIn = [](const Json& value) {
        double number = 0;
        std::from_chars(value.text().data(), value.text().data() + value.text().size(), number);
        return number;
    };
    if (isOff(left) || isOff(right)) {
        return isOff(right) <=> isOff(left);
    }
    if (left.is(Json::Kind::number) && right.is(Json::Kind::number)) {
        return numberIn(left) <=> numberIn(right);
    }
    return left == right ? std::partial_ordering::equivalent : std::partial_ordering::unordered;
}

std::string spellValue(const Json& value) {
    constexpr std::size_t longest = 100;
    const std::string text = value.is(Json::Kind::null) ? "none" : value.dump();
    return countCharacters(text) > longest ? std::string(firstCharacters(text, longest)) + "..." : text;
}

void compareProducts(PlanChange& change, const OwnTerms& own, const PlanTerms& from, const PlanTerms& to,
                     Instant when) {
    for (const auto& [side, other, list] :
         {std::tuple(&to, &from, &change.gains), std::tuple(&from, &to, &change.losses)}) {
        for (const std::string& product : side->products()) {
            if (liveEntitlement(own, *side, product, when) != nullptr &&
                liveEntitlement(own, *other, product, when) == nullptr) {
                list->push_back("product " + product);
            }
        }
    }
}

void compareFeatures(PlanChange& change, const Json& before, const Json& after) {
    const Json all = withFeatures(before, after);
    for (const Json& member : all.items()) {
        const std::string& name = member.name();
        const std::partial_ordering order = compareValues(after[name], before[name]);
        const std::string phrase =
            member.is(Json::Kind::boolean)
                ? "feature " + name
                : fmt::format("feature {}: {} -> {}", name, spellValue(before[name]), spellValue(after[name]));
        if (std::is_gt(order)) {
            change.gains.push_back(phrase);
        } else if (std::is_lt(order)) {
            change.losses.push_back(phrase);
        } else if (!std::is_eq(order)) {
            change.others.push_back(phrase);
        }
    }
}

void compareLimits(PlanChange& change, const std::vector<Limit>& before, const std::vector<Limit>& after) {
    for (const Limit& measure : limitsInForce(after, before)) {
        const auto former = amountFor(before, measure);
        if (const auto next = amountFor(after, measure); next != former) {
            (allowsLess(next, former) ? change.losses : change.gains)
                .push_back(
                    fmt::format("limit {}: {} -> {}", spellMeasure(measure), spellAmount(former), spellAmount(next)));
        }
    }
}

} // namespace

PlanChange comparePlans(const OwnTerms& own, const PlanTerms& from, const PlanTerms& to, Instant when) {
    PlanChange result{from.key, to.key};
    compareProducts(result, own, from, to, when);
    compareFeatures(result, featuresInForce(own.overrides, from.features, when)->values,
                    featuresInForce(own.overrides, to.features, when)->values);
    compareLimits(result, limitsInForce(own.limits, from.limits), limitsInForce(own.limits, to.limits));
    return result;
}

std::optional<PlanChange> latestPlanChange(Change& change, const Tenant& tenant) {
    const Json changes = latestChanges(change);
    const bool isNow = changes.find("plan") != nullptr;
    const bool isScheduled =
        tenant.nextPlanAt && (changes.find("next_plan") != nullptr || changes.find("next_plan_at") != nullptr);
    if ((!isNow && !isScheduled) || change.rows().plans().all().empty()) {
        return std::nullopt;
    }
    const std::optional<Instant> at = isNow ? std::nullopt : tenant.nextPlanAt;
    const Instant when = at.value_or(change.now());
    const OwnTerms own = loadOwnTerms(change.rows(), {tenant.id})[tenant.id];
    const PlanTerms from = loadPlanTerms(change.rows(), isNow ? changes["plan"]["old"].text() : tenant.plan);
    const PlanTerms to = loadPlanTerms(change.rows(), isNow ? tenant.plan : tenant.nextPlan);
    PlanChange result = comparePlans(own, from, to, when);
    result.at = at;
    result.warnings = warningsOfOwnTerms(tenant.slug, own, to, when);
    return result;
}

std::vector<std::string> warningsOfOwnTerms(const std::string& slug, const OwnTerms& own, const PlanTerms& plan,
                                            Instant now) {
    std::vector<std::string> warnings;
    const auto warn = [&](const std::string& what, const std::string& command) {
        warnings.push_back(
            fmt::format("{} holds tenant {} below its plan. To end that: tenantctl {}", what, slug, command));
    };
    for (const Entitlement& held : own.entitlements) {
        if (held.blocksPlan && !held.liveAt(now) && lists(plan.declared(), held.product)) {
            warn("the revoke of " + held.product, fmt::format("entitlement reset {} {}", slug, held.product));
        }
    }
    for (const FeatureOverride& one : own.overrides) {
        if (const Json value = Json::parse(one.value);
            one.liveAt(now) && std::is_lt(compareValues(value, plan.features->values[one.feature]))) {
            warn(fmt::format("the override {}={}", one.feature, spellValue(value)),
                 fmt::format("feature remove {} {}", slug, one.feature));
        }
    }
    for (const Limit& limit : own.limits) {
        if (allowsLess(limit.amount, amountFor(plan.limits, limit))) {
            warn("its own limit " + spellLimit(limit),
                 fmt::format("limit remove {} {} --tenant {}{}", limit.meter, limit.window.str(), slug,
                             limit.product.empty() ? "" : shellOption("product", limit.product)));
        }
    }
    return warnings;
}

std::optional<std::int64_t> amountFor(const std::vector<Limit>& limits, const Limit& measure) {
    const Limit* same = findSameMeasure(limits, measure);
    return same != nullptr ? same->amount : std::nullopt;
}

bool allowsLess(std::optional<std::int64_t> amount, std::optional<std::int64_t> other) {
    return amount && (!other || *amount < *other);
}

std::string spellAmount(std::optional<std::int64_t> amount) {
    return amount ? std::to_string(*amount) : "unlimited";
}

std::string spellMeasure(const Limit& limit) {
    return fmt::format("{}/{}{}", limit.meter, limit.window.str(),
                       limit.product.empty() ? "" : " for " + limit.product);
}

} // namespace tenantctl
