#pragma once

#include "cli/output/table.hpp"
#include "core/billing/credits.hpp"
#include "core/model/statement.hpp"

namespace tenantctl::cli {

std::vector<Column> creditColumns();
Row creditRow(const CreditReport& credit, const std::string& tenant);

/// A row for each meter.
std::vector<Column> statementColumns();
std::vector<Row> statementRows(const std::vector<Statement>& statements);

void printStatement(const Stream& out, const Statement& statement);

} // namespace tenantctl::cli
