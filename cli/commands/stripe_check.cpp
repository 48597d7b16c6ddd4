#include "cli/commands/stripe_check.hpp"

#include "cli/output/stripe_views.hpp"
#include "cli/settings/stripe_options.hpp"
#include "core/base/shell.hpp"
#include "core/stripe/client.hpp"
#include "core/stripe/overage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace tenantctl::cli {
namespace {

struct StripeFindings {
    std::vector<std::string> troubles;
    std::vector<std::string> advice;

    void add(std::string trouble, std::string whatToDo) {
        troubles.push_back(std::move(trouble));
        advice.push_back(std::move(whatToDo));
    }
};

void checkStripeSettings(Context& context, const stripe::Options& options, StripeFindings& findings) {
    const std::string& fallback = options.fallbackPlan;
    context.read([&](const View& view) {
        if (!view.rows.isUpgradeFinished()) {
            findings.add("it waits for the upgrade to be finished", "Run: tenantctl db migrate --finish");
        }
        if (!fallback.empty() && fallback != defaultPlan && findPlan(view.rows.plans().all(), fallback) == nullptr) {
            findings.add("stripe.fallback_plan is not declared",
                         "Limits alone do not declare a plan. Run: tenantctl plan set " + shellWord(fallback));
        }
    });
    try {
        stripe::Client(options, context.clock())
            .send({.path = "/v1/subscriptions", .form = {{"limit", "1"}}, .timeout = std::chrono::seconds(5)});
    } catch (const stripe::Failure& failure) {
        findings.add(failure.what(), "Check stripe.api_key_file, stripe.api_base and HTTPS_PROXY.");
    }
}

void checkStripeProblems(const std::vector<stripe::ProblemReport>& problems, StripeFindings& findings) {
    std::map<StripeProblem, std::vector<const stripe::ProblemReport*>> ofKinds;
    for (const stripe::ProblemReport& report : problems) {
        ofKinds[report.customer.problem].push_back(&report);
    }
    for (const auto& [kind, reports] : ofKinds) {
        findings.add(fmt::format("{} for {}", nameOf(kind), plural(std::ssize(reports), "customer")),
                     fmt::format("{}{}. {}", reports.size() > 1 ? "For example " : "", spellProblem(*reports.front()),
                                 stripe::adviceOn(kind)));
    }
}

} // namespace

bool usesStripe(Context& context) {
    return !context.settings().text("stripe.api_key_file").empty() ||
           context.read([](const View& view) { return view.rows.stripe().state().has_value(); });
}

Finding checkStripe(Context& context) {
    const stripe::Options options = stripeOptions(context.settings());
    const stripe::Status status =
        context.read([&](const View& view) { return stripe::readStatus(view, options, {}); }, Pace::bulk);
    const StripeState state = status.state.value_or(StripeState{});
    if (state.stoppedAt) {
        return {Health::ok, "stopped since " + zonedTime(state.stoppedAt) + ", because this database is a copy"};
    }
    StripeFindings findings;
    if (options.isSet()) {
        checkStripeSettings(context, options, findings);
    }
    if (!state.syncError.empty()) {
        findings.add("the servers' last sync failed", state.syncError + ". To try now, run: tenantctl stripe sync");
    }
    if (status.isOverdue) {
        findings.add(std::string(stripeWorkIsOverdue), "Run tenantctl serve with stripe.api_key_file.");
    }
    checkStripeProblems(status.problems, findings);
    if (const std::int64_t periods = std::ranges::count_if(status.differences, stripe::needsAttention); periods > 0) {
        findings.add(fmt::format("Stripe's overage differs from ours for {}", plural(periods, "period")),
                     "Mend the cause, or correct the invoice and run: tenantctl stripe resolve TENANT");
    }
    if (findings.troubles.empty()) {
        return {Health::ok, state.syncedAt ? "no problem; last synced " + zonedTime(state.syncedAt) : "not synced yet"};
    }
    findings.advice.emplace_back("See it all: tenantctl stripe status");
    return {Health::warning, join(findings.troubles, "; "), join(findings.advice, "\n")};
}

} // namespace tenantctl::cli
