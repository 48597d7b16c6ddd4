#include "cli/output/stripe_views.hpp"

#include "core/stripe/overage.hpp"

#include <fmt/core.h>

#include <set>

namespace tenantctl::cli {
namespace {

void printStripeProblems(const Stream& out, const std::vector<stripe::ProblemReport>& problems) {
    std::vector<Row> rows;
    std::set<StripeProblem> kinds;
    for (const auto& [customer, slugs] : problems) {
        rows.push_back({customer.id,
                        join(slugs, ","),
                        {nameOf(customer.problem), Style::yellow},
                        shortTime(customer.problemSince),
                        customer.detail});
        kinds.insert(customer.problem);
    }
    out.write("\n");
    Table(out, {{"CUSTOMER"},
                {"TENANT", Fit::shrinks},
                {"PROBLEM"},
                {"SINCE (UTC)", Fit::droppable},
                {"DETAIL", Fit::shrinks}})
        .measureAndPrint(rows);
    out.write("\n");
    for (const StripeProblem kind : kinds) {
        out.write(fmt::format("{}: {}\n", nameOf(kind), stripe::adviceOn(kind)));
    }
}

} // namespace

std::vector<Column> stripeOverageColumns() {
    return {{"TENANT", Fit::shrinks},
            {"METER", Fit::shrinks},
            {"ENDS (UTC)"},
            {"STATE"},
            countColumn("OVERAGE"),
            countColumn("DIFFERENCE"),
            countColumn("ACCEPTED", Fit::droppable),
            countColumn("RESOLVED", Fit::droppable),
            countColumn("DOUBTFUL", Fit::droppable),
            {"ERROR", Fit::extra}};
}

Row stripeOverageRow(const StripeOverage& overage, const std::string& tenant) {
    return {tenant,
            overage.meter,
            shortTime(overage.endsAt),
            {nameOf(stateOf(overage)), stripe::needsAttention(overage) ? Style::yellow : Style::plain},
            std::to_string(overage.units),
            std::to_string(overage.difference()),
            std::to_string(overage.accepted),
            std::to_string(overage.resolved),
            std::to_string(overage.doubtful),
            toJson(overage)["error"].text()};
}

std::string spellProblem(const stripe::ProblemReport& report) {
    return fmt::format("{}{}: {}", report.customer.id,
                       report.tenantSlugs.empty() ? "" : " (" + join(report.tenantSlugs, ", ") + ")",
                       report.customer.detail);
}

void printStripeStatus(const Stream& out, const stripe::Status& status, const std::vector<std::string>& slugs) {
    const StripeState state = status.state.value_or(StripeState{});
    const auto countOf = [](const auto& list) { return list.empty() ? "none" : std::to_string(list.size()); };
    printDetails(out, {{"Mode", status.isLive ? stripe::modeName(*status.isLive) : "not configured on this host"},
                       {"API version", stripe::apiVersion},
                       {"Stopped",
                        {state.stoppedAt ? "by db detach-copy, at " + zonedTime(state.stoppedAt) : "", Style::yellow}},
                       {"Last sync", state.syncedAt ? zonedTime(state.syncedAt) : "never"},
                       {"Sync fails", {state.syncError, Style::red}},
                       {"Overdue", {status.isOverdue ? stripeWorkIsOverdue : "", Style::red}},
                       {"Problems", countOf(status.problems)},
                       {"Differences", countOf(status.differences)}});
    if (!status.problems.empty()) {
        printStripeProblems(out, status.problems);
    }
    std::vector<Row> rows(slugs.size());
    std::ranges::transform(status.differences, slugs, rows.begin(), stripeOverageRow);
    out.write(rows.empty() ? "" : "\n");
    Table(out, stripeOverageColumns()).measureAndPrint(rows);
}

} // namespace tenantctl::cli
