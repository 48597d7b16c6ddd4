#include "core/plans/plans.hpp"

#include "core/base/shell.hpp"
#include "core/catalog/catalog.hpp"
#include "core/limits/limits.hpp"
#include "core/model/actions.hpp"
#include "core/plans/impact.hpp"
#include "core/tenants/open_plans.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

const DeclaredPlan& requirePlan(const std::vector<DeclaredPlan>& plans, const std::string& key) {
    if (const DeclaredPlan* plan = findPlan(plans, key)) {
        return *plan;
    }
    const auto meant = suggestPlan(plans, key);
    throw Error(ErrorCode::notFound, "no plan " + quote(key) + " is declared",
                meant ? "Did you mean " + *meant + "?" : "See them all: tenantctl plan list");
}

std::vector<PlanReport> reportPlans(const View& view, const std::vector<DeclaredPlan>& plans, CountTenants count) {
    std::vector<std::string> keys(plans.size());
    std::ranges::transform(plans, keys.begin(), &DeclaredPlan::key);
    std::map<std::string, std::vector<Limit>> ofPlans;
    for (Limit& limit : view.rows.scoped().limits().ofSubjects({}, keys)) {
        ofPlans[limit.plan].push_back(std::move(limit));
    }
    const bool counts = count == CountTenants::yes && !plans.empty();
    auto census = counts ? view.rows.plans().census(view.now) : std::map<std::string, PlanCensus>{};
    std::vector<PlanReport> reports;
    reports.reserve(plans.size());
    for (const DeclaredPlan& plan : plans) {
        reports.push_back(
            {{plan.key, &plan, ofPlans[plan.key]}, counts ? std::optional(census[plan.key]) : std::nullopt});
    }
    return reports;
}

PlanTerms editPlan(Change& change, PriceList& prices, const std::vector<Product>& catalog, const PlanUpdate& update) {
    const DeclaredPlan plan = prices.set(change, catalog, update);
    prices.claimTypesOf(change.rows(), plan.key);
    prices.requireOwnPrices(plan.key);
    return {plan.key, &plan, change.rows().limits().ofSubjects({}, {plan.key})};
}

} // namespace

std::vector<PlanReport> listPlans(const View& view, CountTenants count) {
    return reportPlans(view, view.rows.scoped().plans().all(), count);
}

PlanReport getPlan(const View& view, const std::string& key, CountTenants count) {
    return reportPlans(view, {requirePlan(view.rows.scoped().plans().all(), key)}, count).front();
}

PlanTerms setPlan(Change& change, const PlanUpdate& update) {
    const std::vector<Product> catalog = lockCatalog(change, Lock::exclusive);
    const PriceList stored(change.rows());
    PriceList prices = stored;
    PlanTerms terms = editPlan(change, prices, catalog, update);
    prices.store(change.rows(), stored);
    return terms;
}

PlanDraft draftPlan(Change& change, const PlanUpdate& update) {
    const View view = change.view();
    PriceList prices(view.rows);
    PlanDraft draft{editPlan(change, prices, listProducts(view), update)};
    if (!change.events().empty()) {
        draft.warnings = warningsOfEdit(view, loadPlanTerms(view.rows, update.key), draft.terms,
                                        view.rows.plans().census(view.now)[update.key].tenants);
    }
    return draft;
}

PlanTerms retirePlan(Change& change, const std::string& key) {
    lockCatalog(change, Lock::exclusive);
    requirePlan(change.rows().plans().all(), key);
    return setPlan(change, {.key = key, .retired = true});
}

PlanTerms removePlan(Change& change, const std::string& key) {
    lockCatalog(change, Lock::exclusive);
    lockPlanLimits(change);
    const auto [terms, census] = getPlan(change.view(), key, CountTenants::yes);
    if (const auto [tenants, arriving] = census.value_or(PlanCensus{}); tenants + arriving > 0) {
        throw Error(ErrorCode::conflict,
                    fmt::format("the plan {} has {}{}", quote(key), plural(tenants, "tenant"),
                                arriving > 0 ? fmt::format(", and is scheduled for {} more", arriving) : ""),
                    fmt::format("Move them first: tenantctl plan migrate {} OTHER", shellWord(key)));
    }
    std::vector<Limit> left = terms.limits;
    for (const Limit& limit : terms.limits) {
        change.rows().limits().remove(dropLimit(change, left, limit.id).id);
    }
    change.rows().plans().remove(key);
    change.record(planEvent(actions::planRemoved, key), termsOfPlan(*terms.declared()));
    return terms;
}

std::vector<ClosedPlan> closedPlansInUse(const View& view) {
    constexpr std::size_t mostPlansWithNames = 20;
    constexpr std::int64_t mostNames = 10;
    const std::vector<DeclaredPlan> plans = view.rows.plans().all();
    std::vector<ClosedPlan> closed;
    if (plans.empty()) {
        return closed;
    }
    for (const auto& [key, census] : view.rows.plans().census(view.now)) {
        const DeclaredPlan* plan = findPlan(plans, key);
        if (census.tenants == 0 || (plan != nullptr ? !plan->retiredAt : key == defaultPlan)) {
            continue;
        }
        closed.push_back({key, plan != nullptr, census.tenants});
        if (closed.size() <= mostPlansWithNames) {
            for (Tenant& tenant :
                 view.rows.tenants().list({.plan = key, .withoutArchived = true}, view.now, mostNames)) {
                closed.back().firstSlugs.push_back(std::move(tenant.slug));
            }
        }
    }
    return closed;
}

} // namespace tenantctl
