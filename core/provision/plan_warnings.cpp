#include "core/provision/plan_warnings.hpp"

#include "core/plans/comparison.hpp"
#include "core/plans/impact.hpp"

namespace tenantctl {

const PlanTerms& PlanWarnings::termsAfter(const std::string& plan) {
    const auto [place, isNew] = termsAfter_.try_emplace(plan);
    if (isNew) {
        const auto edited = editedLimits_.find(plan);
        place->second = {plan, findPlan(context_.prices.plans(), plan),
                         edited != editedLimits_.end() ? edited->second : view_.rows.limits().ofSubjects({}, {plan})};
    }
    return place->second;
}

void PlanWarnings::ofEdits(const DesiredState& desired) {
    const std::vector<DeclaredPlan> stored = view_.rows.plans().all();
    std::map<std::string, const Json*> edited;
    for (const DesiredPlan& wanted : desired.plans) {
        const DeclaredPlan* before = findPlan(stored, wanted.update.key);
        if (before == nullptr || *before != termsAfter(before->key).plan) {
            edited.emplace(wanted.update.key, wanted.source);
        }
    }
    for (const DesiredLimits& wanted : desired.limits) {
        if (wanted.kind == SubjectKind::plan && editedLimits_.contains(wanted.subject) &&
            termsAfter(wanted.subject).plan) {
            edited.emplace(wanted.subject, wanted.source);
        }
    }
    auto census = edited.empty() ? std::map<std::string, PlanCensus>{} : view_.rows.plans().census(view_.now);
    for (const auto& [key, source] : edited) {
        for (const std::string& warning :
             warningsOfEdit(view_, loadPlanTerms(view_.rows, key), termsAfter(key), census[key].tenants)) {
            context_.problems.warn(*source, warning);
        }
    }
}

void PlanWarnings::ofMoves() {
    std::vector<TenantId> ids;
    ids.reserve(context_.moved.size());
    for (const auto& [slug, tenant] : context_.moved) {
        ids.push_back(tenant.id);
    }
    std::map<TenantId, std::vector<Limit>> ownLimits;
    for (Limit& limit : ids.empty() ? std::vector<Limit>{} : view_.rows.limits().ofSubjects(ids, {})) {
        ownLimits[limit.tenantId.value_or(TenantId{})].push_back(std::move(limit));
    }
    for (auto& [slug, tenant] : context_.moved) {
        tenant.own.limits = std::move(ownLimits[tenant.id]);
        for (const std::string& warning : warningsOfOwnTerms(slug, tenant.own, termsAfter(tenant.plan), view_.now)) {
            context_.problems.warn(*tenant.source, warning);
        }
    }
}

} // namespace tenantctl
