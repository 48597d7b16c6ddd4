#include "core/plans/terms.hpp"

#include "core/base/lists.hpp"
#include "core/catalog/entitlements.hpp"

#include <algorithm>
#include <utility>

namespace tenantctl {

PlanTerms::PlanTerms(std::string name, const DeclaredPlan* row, std::vector<Limit> ownLimits)
    : key(std::move(name)), limits(std::move(ownLimits)) {
    if (row != nullptr) {
        plan = *row;
        features = std::make_shared<const FeatureValues>(Json::parse(row->features));
    }
}

PlanTerms loadPlanTerms(Transaction& rows, const std::string& key) {
    return {key, findPlan(rows.scoped().plans().all(), key), rows.scoped().limits().ofSubjects({}, {key})};
}

bool OwnTerms::overridesAt(std::string_view feature, Instant now) const {
    return std::ranges::any_of(overrides,
                               [&](const FeatureOverride& one) { return one.feature == feature && one.liveAt(now); });
}

std::unordered_map<TenantId, OwnTerms> loadOwnTerms(Transaction& rows, const std::vector<TenantId>& ids) {
    std::unordered_map<TenantId, OwnTerms> own;
    for (Entitlement& entitlement : rows.scoped().entitlements().ofTenants(ids)) {
        own[entitlement.tenantId].entitlements.push_back(std::move(entitlement));
    }
    for (FeatureOverride& one : rows.scoped().overrides().ofTenants(ids)) {
        own[one.tenantId].overrides.push_back(std::move(one));
    }
    for (Limit& limit : rows.scoped().limits().ofSubjects(ids, {})) {
        own[limit.tenantId.value_or(TenantId{})].limits.push_back(std::move(limit));
    }
    return own;
}

const Entitlement* liveEntitlement(const OwnTerms& own, const PlanTerms& plan, std::string_view product, Instant now) {
    static const Entitlement fromPlan{.source = TermSource::plan};
    const Entitlement* held = findEntitlement(own.entitlements, product);
    if (held != nullptr && held->liveAt(now)) {
        return held;
    }
    return comesFromPlan(plan.declared(), held, product, now) ? &fromPlan : nullptr;
}

PlanBook::PlanBook(Transaction& rows)
    : features_(rows.features().all()), meters_(std::make_shared<const MeterList>(rows)) {
    std::unordered_map<std::string, std::vector<Limit>> limitsOfPlans;
    for (Limit& limit : rows.limits().list({.onlyOfPlans = true}, INT64_MAX)) {
        limitsOfPlans[limit.plan].push_back(std::move(limit));
    }
    for (const DeclaredPlan& plan : rows.plans().all()) {
        const auto terms = std::make_shared<const PlanTerms>(plan.key, &plan, limitsOfPlans[plan.key]);
        std::ranges::transform(terms->features->values.items(), std::back_inserter(featuresOfPlans_), &Json::name);
        terms_.emplace(plan.key, terms);
        declaresPlans_ = true;
    }
    removeRepeats(featuresOfPlans_);
    for (auto& [key, ofPlan] : limitsOfPlans) {
        if (!terms_.contains(key)) {
            terms_.emplace(key, std::make_shared<const PlanTerms>(key, nullptr, std::move(ofPlan)));
        }
    }
}

std::shared_ptr<const PlanTerms> PlanBook::termsOf(const std::string& plan) const {
    static const auto nothing = std::make_shared<const PlanTerms>();
    const auto found = terms_.find(plan);
    return found == terms_.end() ? nothing : found->second;
}

bool PlanBook::isInAnyPlan(const std::string& feature) const {
    return std::ranges::binary_search(featuresOfPlans_, feature);
}

} // namespace tenantctl
