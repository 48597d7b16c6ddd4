#include "cli/output/billing_views.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

std::vector<Column> lineColumns() {
    return {{"METER", Fit::shrinks},
            countColumn("INCLUDED"),
            countColumn("SPENT"),
            countColumn("CREDITS"),
            countColumn("OVERAGE"),
            countColumn("EXCESS", Fit::droppable),
            countColumn("ADJUSTED", Fit::droppable),
            countColumn("UNCERTAIN", Fit::droppable)};
}

Row lineRow(const StatementLine& line) {
    const auto notable = [](std::int64_t units) {
        return Cell(std::to_string(units), units > 0 ? Style::yellow : Style::plain);
    };
    return {line.meter,
            line.included ? std::to_string(*line.included) : "unlimited",
            std::to_string(line.spent()),
            std::to_string(line.fromCredits),
            notable(line.overage),
            notable(line.excess),
            std::to_string(line.adjusted),
            notable(line.uncertain)};
}

} // namespace

std::vector<Column> creditColumns() {
    return {{"TENANT", Fit::shrinks},
            {"ID"},
            {"METER", Fit::shrinks},
            {"STATE"},
            countColumn("AMOUNT"),
            countColumn("SPENT"),
            {"EXPIRES (UTC)", Fit::droppable}};
}

Row creditRow(const CreditReport& credit, const std::string& tenant) {
    return {tenant,
            credit.id,
            credit.meter,
            {std::string(nameOf(credit.state)), credit.state == CreditState::active ? Style::green : Style::plain},
            std::to_string(credit.amount),
            std::to_string(credit.spent),
            credit.expiresAt ? shortTime(credit.expiresAt) : "never"};
}

std::vector<Column> statementColumns() {
    std::vector<Column> columns = lineColumns();
    columns.insert(columns.begin(), {{"TENANT", Fit::shrinks}, {"ENDED (UTC)"}, {"PLAN", Fit::droppable}});
    return columns;
}

std::vector<Row> statementRows(const std::vector<Statement>& statements) {
    std::vector<Row> rows;
    for (const Statement& statement : statements) {
        const StatementBody body = parseStatementBody(statement.body);
        for (const StatementLine& line : body.lines) {
            Row& row = rows.emplace_back(lineRow(line));
            row.insert(row.begin(), {statement.tenantSlug, shortTime(body.end), body.plan});
        }
    }
    return rows;
}

void printStatement(const Stream& out, const Statement& statement) {
    const StatementBody body = parseStatementBody(statement.body);
    const std::string closed =
        fmt::format("closed {}, as event {}{}", zonedTime(statement.closedAt), statement.eventId.value_or(0),
                    body.isFinal ? ", after the tenant's deletion" : "");
    printDetails(out, {{"Tenant", {statement.tenantSlug, Style::bold}},
                       {"Plan", body.plan},
                       {"From", zonedTime(body.start)},
                       {"Until", zonedTime(body.end)},
                       {"State", statement.eventId ? closed : "open, so these figures still change"}});
    std::vector<Row> rows(body.lines.size());
    std::ranges::transform(body.lines, rows.begin(), lineRow);
    out.write(rows.empty() ? "\nNeither the tenant nor its plan has a limit with the window period.\n" : "\n");
    Table(out, lineColumns()).measureAndPrint(rows);
}

} // namespace tenantctl::cli
