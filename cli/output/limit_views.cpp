#include "cli/output/limit_views.hpp"

#include "cli/output/chart.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace tenantctl::cli {
namespace {

Cell gauge(std::int64_t used, std::int64_t amount) {
    constexpr std::size_t cells = 10;
    std::string drawn = amount == 0 ? bar(1, 1, cells) : bar(used, amount, cells);
    for (std::size_t filled = displayWidth(drawn); filled < cells; ++filled) {
        drawn += "·";
    }
    if (used >= amount) {
        return {drawn, Style::red};
    }
    return {drawn, used >= amount - amount / 5 ? Style::yellow : Style::green};
}

std::string resetTime(Window window, std::optional<Instant> resetsAt) {
    if (window == Window::total() || window == Window::atOnce()) {
        return "never";
    }
    if (window == Window::period()) {
        return shortTime(resetsAt);
    }
    return window.lastsADayOrMore() ? shortDate(resetsAt) : exactTime(resetsAt);
}

std::string subjectLabel(const LimitReport& report, const std::string& tenant) {
    if (report.limit.keyId) {
        return "key " + report.keyPrefix + (report.limit.setByTenant ? " (customer)" : "");
    }
    return report.limit.tenantId ? "tenant " + tenant : "plan " + report.limit.plan;
}

std::string usedText(const LimitReport& report) {
    const Account account = report.balance.account.value_or(Account{});
    std::vector<std::string> parts;
    for (const auto& [units, kind] : {std::pair(account.fromCredits, "from credits"),
                                      {account.overage, "overage"},
                                      {report.over(), report.limit.isBilled() ? "excess" : "over"}}) {
        parts.insert(parts.end(), units > 0 ? 1 : 0, fmt::format("{} {}", units, kind));
    }
    return std::to_string(report.used.value_or(0)) + (parts.empty() ? "" : " (" + join(parts, ", ") + ")");
}

/// With what there is beyond the amount.
std::string rateText(const LimitReport& report) {
    const Limit& limit = report.limit;
    const std::int64_t credits = report.balance.account.value_or(Account{}).credits;
    return (limit.amount ? std::to_string(*limit.amount) : "unlimited") + "/" + limit.window.str() +
           (credits > 0 ? fmt::format(" +{} credits", credits) : "") +
           (limit.overage != 0 ? fmt::format(" +{} overage", describeOptions(limit)["overage"].text()) : "");
}

std::string meterLabel(const std::string& meter, const std::string& product) {
    return product.empty() ? meter : fmt::format("{} ({})", meter, product);
}

} // namespace

std::vector<Column> limitColumns() {
    return {{"SUBJECT"},          {"METER", Fit::shrinks},   countColumn("LIMIT"),
            countColumn("USED"),  {"SHARE", Fit::droppable}, {"RESETS (UTC)", Fit::droppable},
            countColumn("SPENT"), countColumn("HELD"),       countColumn("UNCERTAIN")};
}

Row limitRow(const LimitReport& report, const std::string& tenant) {
    const Limit& limit = report.limit;
    const bool counted = report.used.has_value();
    Row row{subjectLabel(report, tenant),
            meterLabel(limit.meter, limit.product),
            rateText(report),
            counted ? usedText(report) : "",
            report.used && limit.amount ? gauge(*report.used, *limit.amount) : Cell(""),
            counted ? resetTime(limit.window, report.resetsAt) : ""};
    if (const auto& [spent, held, uncertain, account] = report.balance;
        held + uncertain > 0 && limit.window != Window::atOnce()) {
        row.insert(row.end(), {std::to_string(spent), std::to_string(held),
                               Cell(std::to_string(uncertain), uncertain > 0 ? Style::yellow : Style::plain)});
    }
    return row;
}

std::vector<Column> fullnessColumns() {
    return {{"TENANT", Fit::shrinks},
            {"OF", Fit::droppable},
            {"METER", Fit::shrinks},
            countColumn("LIMIT"),
            countColumn("USED"),
            {"FULL"},
            {"RESETS (UTC)", Fit::droppable}};
}

Row fullnessRow(const LimitReport& report, const std::string& tenant) {
    const Limit& limit = report.limit;
    const double share = static_cast<double>(report.used.value_or(0)) / static_cast<double>(limit.amount.value_or(1));
    return {tenant,
            limit.keyId || !limit.tenantId ? subjectLabel(report, tenant) : "tenant",
            meterLabel(limit.meter, limit.product),
            rateText(report),
            usedText(report),
            {fmt::format("{:.0f}%", std::floor(100 * share + 1e-9)), share >= 1 ? Style::red : Style::plain},
            resetTime(limit.window, report.resetsAt)};
}

std::string spellOptions(const Limit& limit) {
    const Json options = describeOptions(limit);
    std::vector<std::string> percents(limit.notifyAt.size());
    std::ranges::transform(limit.notifyAt, percents.begin(), [](std::int64_t one) { return fmt::format("{}%", one); });
    std::vector<std::string> parts;
    parts.insert(parts.end(), limit.overage != 0 ? 1 : 0, "overage " + options["overage"].text());
    parts.insert(parts.end(), percents.empty() ? 0 : 1, "alerts at " + join(percents, ", "));
    return parts.empty() ? "" : " with " + join(parts, " and ");
}

void printCharges(const Stream& out, const std::vector<Charge>& charges) {
    std::vector<Row> rows;
    for (const Charge& charge : charges) {
        const Allowance& allowance = *charge.allowance;
        if (allowance.isUnlimited()) {
            continue;
        }
        const std::int64_t left = charge.remaining.value_or(0);
        rows.push_back(
            {nameOf(allowance.subject),
             meterLabel(allowance.counter.meter, allowance.counter.product),
             fmt::format("{}/{}", allowance.amount, allowance.counter.window.str()),
             {charge.finiteRemaining() ? std::to_string(left) : "unlimited",
              charge.exceeded ? Style::red : Style::plain},
             gauge(allowance.amount - (charge.left ? charge.left->downTo(left).allowance : left), allowance.amount),
             resetTime(allowance.counter.window, charge.period.end)});
    }
    if (!rows.empty()) {
        out.write("\n" + out.paint(Style::bold, "Limits") + "\n");
        Table(out, {{"OF"},
                    {"METER", Fit::shrinks},
                    countColumn("LIMIT"),
                    countColumn("LEFT"),
                    countColumn("USED", Fit::droppable),
                    {"RESETS (UTC)", Fit::droppable}})
            .measureAndPrint(rows);
    }
}

} // namespace tenantctl::cli
