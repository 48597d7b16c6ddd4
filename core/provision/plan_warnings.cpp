#include "core/provision/plan_warnings.hpp"

#include "core/plans/impact.hpp"

#include <fmt/core.h>

namespace tenantctl {

const PlanTerms& PlanWarnings::termsAfter(const std::string& plan) {
    const auto [place, isNew] = termsAfter_.try_emplace(plan);
    if (isNew) {
        const auto edited = editedLimits_.ofPlans.find(plan);
        place->second = {plan, findPlan(context_.prices.plans(), plan),
                         edited != editedLimits_.ofPlans.end() ? edited->second
                                                               : view_.rows.limits().ofSubjects({}, {plan})};
    }
    return place->second;
}

OwnTerms PlanWarnings::ownTermsAfter(TenantId id, OwnTerms stored) const {
    if (const auto revised = context_.ownTerms.find(id); revised != context_.ownTerms.end()) {
        stored.entitlements = revised->second.entitlements;
        stored.overrides = revised->second.overrides;
    }
    if (const auto edited = editedLimits_.ofTenants.find(id); edited != editedLimits_.ofTenants.end()) {
        stored.limits = edited->second;
    }
    return stored;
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
        if (wanted.kind == SubjectKind::plan && editedLimits_.ofPlans.contains(wanted.subject) &&
            termsAfter(wanted.subject).plan) {
            edited.emplace(wanted.subject, wanted.source);
        }
    }
    auto census = edited.empty() ? std::map<std::string, PlanCensus>{} : view_.rows.plans().census(view_.now);
    const auto foresee = [&](const Tenant& tenant, Prospect prospect) -> std::optional<Prospect> {
        if (const auto move = context_.moved.find(tenant.slug); move != context_.moved.end() && !move->second.at) {
            return std::nullopt; // It leaves the plan, and is judged by its move.
        }
        return Prospect{prospect.when, ownTermsAfter(tenant.id, std::move(prospect.own))};
    };
    for (const auto& [key, source] : edited) {
        for (const std::string& warning :
             warningsOfEdit(view_, loadPlanTerms(view_.rows, key), termsAfter(key), census[key].tenants, foresee)) {
            context_.problems.warn(*source, warning);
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

/// Most tenants have no terms of their own, and a large file holds its locks meanwhile, so those share one comparison.
PlanChange PlanWarnings::changeFor(const MovedTenant& tenant, const OwnTerms& own) {
    const auto compare = [&] {
        return comparePlans(own, termsAfter(tenant.from), termsAfter(tenant.to), tenant.at.value_or(view_.now));
    };
    if (!own.entitlements.empty() || !own.overrides.empty() || !own.limits.empty()) {
        return compare();
    }
    const auto [place, isNew] = plainChanges_.try_emplace({tenant.from, tenant.to});
    if (isNew) {
        place->second = compare();
    }
    return place->second;
}

void PlanWarnings::ofMoves() {
    std::vector<TenantId> ids;
    ids.reserve(context_.moved.size());
    for (const auto& [slug, tenant] : context_.moved) {
        ids.push_back(tenant.id);
    }
    std::map<TenantId, OwnTerms> stored;
    for (Limit& limit : ids.empty() ? std::vector<Limit>{} : view_.rows.limits().ofSubjects(ids, {})) {
        stored[limit.tenantId.value_or(TenantId{})].limits.push_back(std::move(limit));
    }
    std::map<std::string, std::vector<const Json*>> sourcesByEffect; // Tenants that fare alike share a warning.
    for (const auto& [slug, tenant] : context_.moved) {
        const OwnTerms own = ownTermsAfter(tenant.id, std::move(stored[tenant.id]));
        const PlanChange change = changeFor(tenant, own);
        for (const auto& [verb, phrases] : {std::pair("gains", &change.gains), std::pair("loses", &change.losses)}) {
            if (!phrases->empty()) {
                sourcesByEffect[fmt::format("from {} to {} {} {}", quote(change.from), quote(change.to), verb,
                                            join(*phrases, ", "))]
                    .push_back(tenant.source);
            }
        }
        for (const std::string& warning :
             warningsOfOwnTerms(slug, own, termsAfter(tenant.to), tenant.at.value_or(view_.now))) {
            context_.problems.warn(*tenant.source, warning);
        }
    }
    for (const auto& [effect, sources] : sourcesByEffect) {
        context_.problems.warn(*sources.front(),
                               fmt::format("the move of {} {}", plural(std::ssize(sources), "tenant"), effect));
    }
}

void PlanWarnings::ofHarm(const DesiredState& desired) {
    ofEdits(desired);
    const auto foresee = [&](const Tenant& tenant, Prospect prospect) {
        return Prospect{context_.moved.at(tenant.slug).at.value_or(view_.now),
                        ownTermsAfter(tenant.id, std::move(prospect.own))};
    };
    for (const auto& entry : moves()) {
        const auto& [from, to] = entry.first;
        const auto pages = [&](const VisitTenants& visit) { visit(entry.second.tenants); };
        for (const std::string& warning :
             warningsOfMove(view_, loadPlanTerms(view_.rows, from), termsAfter(to), foresee, pages)) {
            context_.problems.warn(*entry.second.source, warning);
        }
    }
}

} // namespace tenantctl
