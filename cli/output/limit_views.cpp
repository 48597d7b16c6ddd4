#include "cli/output/limit_views.hpp"

#include "cli/output/chart.hpp"

#include <fmt/core.h>

#include <algorithm>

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
    return window.lastsADayOrMore() ? shortDate(resetsAt) : exactTime(resetsAt);
}

std::string subjectLabel(const LimitReport& report, const std::string& tenant) {
    if (report.limit.keyId) {
        return "key " + report.keyPrefix;
    }
    return report.limit.tenantId ? "tenant " + tenant : "plan " + report.limit.plan;
}

std::string usedText(const LimitReport& report) {
    return std::to_string(report.used.value_or(0)) +
           (report.over() > 0 ? fmt::format(" ({} over)", report.over()) : "");
}

std::string meterLabel(const std::string& meter, const std::string& product) {
    return product.empty() ? meter : fmt::format("{} ({})", meter, product);
}

} // namespace

std::vector<Column> limitColumns() {
    return {{"SUBJECT", Fit::shrinks},
            {"METER", Fit::shrinks},
            {"LIMIT"},
            {"USED"},
            {"SHARE", Fit::droppable},
            {"RESETS (UTC)", Fit::droppable},
            {"SPENT"},
            {"HELD"},
            {"UNCERTAIN"}};
}

Row limitRow(const LimitReport& report, const std::string& tenant) {
    const Limit& limit = report.limit;
    const bool counted = report.used && limit.amount;
    Row row{subjectLabel(report, tenant),
            meterLabel(limit.meter, limit.product),
            (limit.amount ? std::to_string(*limit.amount) : "unlimited") + "/" + limit.window.str(),
            counted ? usedText(report) : "",
            counted ? gauge(*report.used, *limit.amount) : Cell(""),
            counted ? resetTime(limit.window, report.resetsAt) : ""};
    if (const auto& [spent, held, uncertain] = report.balance;
        held + uncertain > 0 && limit.window != Window::atOnce()) {
        row.insert(row.end(), {std::to_string(spent), std::to_string(held),
                               Cell(std::to_string(uncertain), uncertain > 0 ? Style::yellow : Style::plain)});
    }
    return row;
}

void printCharges(const Stream& out, const std::vector<Charge>& charges) {
    std::vector<Row> rows;
    for (const Charge& charge : charges) {
        const Allowance& allowance = *charge.allowance;
        const std::int64_t left = charge.remaining.value_or(0);
        rows.push_back({nameOf(allowance.subject),
                        meterLabel(allowance.counter.meter, allowance.counter.product),
                        fmt::format("{}/{}", allowance.amount, allowance.counter.window.str()),
                        {std::to_string(left), charge.exceeded ? Style::red : Style::plain},
                        gauge(allowance.amount - left, allowance.amount),
                        resetTime(allowance.counter.window, charge.period.end)});
    }
    if (!rows.empty()) {
        out.write("\n" + out.paint(Style::bold, "Limits") + "\n");
        Table(out, {{"OF"},
                    {"METER", Fit::shrinks},
                    {"LIMIT"},
                    {"LEFT"},
                    {"USED", Fit::droppable},
                    {"RESETS (UTC)", Fit::droppable}})
            .measureAndPrint(rows);
    }
}

} // namespace tenantctl::cli
