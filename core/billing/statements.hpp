#pragma once

#include "core/audit/tree/proofs.hpp"
#include "core/base/fields.hpp"
#include "core/base/page.hpp"
#include "core/change.hpp"

#include <span>
#include <string>
#include <vector>

namespace tenantctl {

/// The open period, the last that was closed, or the one that has a time.
struct PeriodChoice {
    bool isOpen = false;
    std::optional<Instant> time;
};

constexpr std::string_view periodChoices = "open, last or a time";
std::optional<PeriodChoice> parsePeriodChoice(std::string_view text);

/// That of the open period has no event, and has what is reported by now. One that has ended and is not closed yet is a
/// conflict, so that no script takes the one before it for the last.
Statement getStatement(const View& view, TenantId tenant, PeriodChoice choice);

/// `since`, `until` and `cursor`.
StatementFilter readStatementFilter(Fields& fields);
Page<Statement, std::string> listStatements(const View& view, const StatementFilter& filter, std::int64_t most);
std::optional<StatementPlace> parseStatementCursor(std::string_view cursor);

/// Whether such a list may still get more. Only for an operator.
bool hasUnclosedPeriods(const View& view, const StatementFilter& filter);
constexpr std::string_view unclosedPeriodsWarning =
    "some periods have ended and are not closed yet, so the list may lack them. A running server closes them";

/// With the whole event, also after a prune.
InclusionProof proveStatement(const View& view, const Statement& statement, Prover& prover, const ProvedTree& tree);

/// Its event, without what the chain gives that. `noteEvent` takes those from the sealed one.
AuditEvent eventOfStatement(const Statement& statement);
void noteEvent(Statement& statement, const AuditEvent& sealed);

/// Those of a statement's lines that have no row. `carriedAccounts` says what such counters would start with.
std::vector<Counter> unopenedCounters(TenantId tenant, const StatementBody& body,
                                      std::span<const OpenAccount> accounts);
std::vector<OpenAccount> carriedAccounts(const View& view, const std::vector<Counter>& counters);

Json toJson(const Statement& statement);

/// The header, or a row for each meter.
void appendStatementCsvHeader(std::string& out);
void appendStatementCsv(std::string& out, const Statement& statement);

} // namespace tenantctl
