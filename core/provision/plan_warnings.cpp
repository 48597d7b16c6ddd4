#include "core/provision/plan_warnings.hpp"

#include "core/plans/comparison.hpp"
#include "core/plans/impact.hpp"

#include <fmt/core.h>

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

void PlanWarnings::ofOwnTerms() {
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
        for (const std::string& warning : warningsOfOwnTerms(slug, tenant.own, termsAfter(tenant.to), view_.now)) {
            context_.problems.warn(*tenant.source, warning);
        }
    }
}

std::map<std::pair<std::string, std::string>, PlanWarnings::Move> PlanWarnings::moves() const {
    std::map<std::pair<std::string, std::string>, Move> byPlans;
    for (const auto& [slug, tenant] : context_.moved) {
        Move& move = byPlans.try_emplace({tenant.from, tenant.to}, Move{tenant.source}).first->second;
        move.tenants.push_back({.id = tenant.id, .slug = slug});
    }
    return byPlans;
}

void PlanWarnings::ofMoves() {
    for (const auto& [plans, move] : moves()) {
        const PlanChange change = comparePlans({}, termsAfter(plans.first), termsAfter(plans.second), view_.now);
        for (const auto& [verb, phrases] : {std::pair("gains", &change.gains), std::pair("loses", &change.losses)}) {
            if (!phrases->empty()) {
                context_.problems.warn(*move.source,
                                       fmt::format("the move of {} from {} to {} {} {}",
                                                   plural(std::ssize(move.tenants), "tenant"), quote(change.from),
                                                   quote(change.to), verb, join(*phrases, ", ")));
            }
        }
    }
    ofOwnTerms();
}

void PlanWarnings::ofHarm(const DesiredState& desired) {
    ofEdits(desired);
    for (const auto& entry : moves()) {
        const auto& [from, to] = entry.first;
        const auto pages = [&](const VisitTenants& visit) { visit(entry.second.tenants); };
        for (const std::string& warning :
             warningsOfMove(view_, loadPlanTerms(view_.rows, from), termsAfter(to), pages)) {
            context_.problems.warn(*entry.second.source, warning);
        }
    }
}

} // namespace tenantctl
