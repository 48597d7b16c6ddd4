#include "core/stripe/status.hpp"

#include "core/stripe/overage.hpp"

#include <algorithm>
#include <map>

namespace tenantctl::stripe {
namespace {

constexpr Duration overdueAfter = std::chrono::minutes(15);

/// A tenant that was taken out of Stripe's hands, or was given to a customer that had none, ends the problem at once.
bool stillHolds(const StripeCustomer& row, const std::vector<const Tenant*>& tenants) {
    const auto following = std::ranges::count_if(tenants, &Tenant::followsStripe);
    if (row.problem == StripeProblem::unknownCustomer) {
        return tenants.empty();
    }
    return following > 0 || (tenants.empty() && row.problem == StripeProblem::failed);
}

std::vector<ProblemReport> reportsOn(const View& view, const std::vector<StripeCustomer>& rows) {
    std::vector<std::string> ids(rows.size());
    std::ranges::transform(rows, ids.begin(), &StripeCustomer::id);
    const std::vector<Tenant> tenants = view.rows.tenants().withStripeCustomers(ids);
    std::map<std::string, std::vector<const Tenant*>> ofCustomers;
    for (const Tenant& tenant : tenants) {
        ofCustomers[tenant.stripeCustomerId].push_back(&tenant);
    }
    std::vector<ProblemReport> reports;
    for (const StripeCustomer& row : rows) {
        if (row.problem != StripeProblem::none && stillHolds(row, ofCustomers[row.id])) {
            ProblemReport& report = reports.emplace_back(ProblemReport{row});
            for (const Tenant* tenant : ofCustomers[row.id]) {
                if (tenant->followsStripe()) {
                    report.tenantSlugs.push_back(tenant->slug);
                }
            }
        }
    }
    return reports;
}

std::vector<StripeCustomer> customerOf(const View& view, TenantId id) {
    const std::vector<Tenant> found = view.rows.tenants().withIds({id}, Lock::none);
    return found.empty() || !found.front().followsStripe()
               ? std::vector<StripeCustomer>{}
               : view.rows.stripe().customers({found.front().stripeCustomerId}, Lock::none);
}

} // namespace

Status readStatus(const View& view, const Options& options, std::optional<TenantId> tenant) {
    StripeRows& table = view.rows.stripe();
    const Instant longAgo = view.now - overdueAfter;
    Status status{.isLive = options.isSet() ? std::optional(readApiKey(options).isLive) : std::nullopt,
                  .state = table.state(),
                  .problems = reportsOn(view, tenant ? customerOf(view, *tenant) : table.problems("", INT64_MAX)),
                  .differences = table.overage({.tenantId = tenant, .onlyUnsettled = true}, INT64_MAX)};
    status.isOverdue = (status.state && status.state->countDueAt < longAgo) ||
                       !table.dueCustomers(longAgo, 1, Lock::none).empty() ||
                       !table.dueOverage(longAgo, 1, Lock::none).empty();
    status.isOverdue = status.isOverdue && !(status.state && status.state->stoppedAt);
    return status;
}

Json toJson(const Status& status, std::size_t most) {
    Json problems = Json::array();
    for (const auto& [row, slugs] : std::span(status.problems).first(std::min(most, status.problems.size()))) {
        problems.push(Json::object({{"stripe_cust_id", row.id},
                                    {"tenants", slugs},
                                    {"problem", row.problem},
                                    {"detail", row.detail},
                                    {"problem_since", row.problemSince},
                                    {"advice", adviceOn(row.problem)}}));
    }
    Json differences = Json::array();
    for (const StripeOverage& row : std::span(status.differences).first(std::min(most, status.differences.size()))) {
        differences.push(tenantctl::toJson(row));
    }
    const StripeState state = status.state.value_or(StripeState{});
    return Json::object({{"configured", status.isLive.has_value()},
                         {"mode", status.isLive ? Json(modeName(*status.isLive)) : Json()},
                         {"api_version", apiVersion},
                         {"synced_at", state.syncedAt},
                         {"sync_error", state.syncError},
                         {"stopped_at", state.stoppedAt},
                         {"overdue", status.isOverdue},
                         {"problem_count", status.problems.size()},
                         {"problems", problems},
                         {"difference_count", status.differences.size()},
                         {"differences", differences}});
}

std::string_view adviceOn(StripeProblem problem) {
    using enum StripeProblem;
    switch (problem) {
    case unknownCustomer:
        return "Give its tenant the id with tenantctl tenant update --stripe-customer-id. If it buys something else, "
               "list that price in stripe.other_prices.";
    case missingCustomer:
    case missingSubscription:
        return "Check the tenant's stripe_cust_id, and that the key is of the right account and mode.";
    case sharedCustomer:
        return "Correct one tenant's stripe_cust_id, or run tenantctl stripe ignore for it. Then run tenantctl stripe "
               "sync.";
    case unknownPrice:
        return "Add the price to a plan's stripe_prices, or to stripe.other_prices. Then run tenantctl stripe sync.";
    case unknownStatus:
        return "Decide by hand what the tenant gets, until the status changes or a later tenantctl knows it.";
    case subscriptionsDisagree:
        return "Cancel one of the subscriptions in Stripe.";
    case unknownFallbackPlan:
        return "Declare that plan with tenantctl plan set, or correct the setting. Then run tenantctl stripe sync.";
    case withheld:
        return "Look at tenantctl stripe sync --dry-run. If it is right, run tenantctl stripe sync and confirm.";
    case failed:
        return "Servers try again by themselves. To try now, run tenantctl stripe sync.";
    case none:
        break;
    }
    return {};
}

} // namespace tenantctl::stripe
