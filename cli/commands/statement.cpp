#include "cli/commands/audit_commands.hpp"
#include "cli/commands/commands.hpp"
#include "cli/context/listing.hpp"
#include "cli/output/billing_views.hpp"
#include "core/audit/search.hpp"
#include "core/billing/statements.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

PeriodChoice givenPeriod(Context& context) {
    const Arguments& given = context.arguments();
    if (!given.has("period")) {
        return {.isOpen = !given.has("proof")};
    }
    const std::string text = given.text("period");
    if (const auto time = parseWhen(text, context.now(), Direction::past)) {
        return {.time = time};
    }
    const auto choice = parsePeriodChoice(text);
    if (!choice) {
        throw invalidField("period", fmt::format("must be {}, not {}", periodChoices, quote(text)));
    }
    return *choice;
}

/// A script that has just ended a period should not have to poll.
Statement awaitStatement(Context& context, TenantId tenant, PeriodChoice choice) {
    constexpr int mostTries = 40;
    for (int tries = 1;; ++tries) {
        try {
            return context.read([&](const View& view) { return getStatement(view, tenant, choice); });
        } catch (const Error& error) {
            if (error.code() != ErrorCode::conflict || tries == mostTries) {
                throw;
            }
        }
        context.clock().sleep(std::chrono::milliseconds(200));
    }
}

void statementShow(Context& context) {
    const Arguments& given = context.arguments();
    if (!given.has("proof") && (given.has("key") || given.has("checkpoint"))) {
        throw Error(ErrorCode::invalidInput, "--key and --checkpoint go only with --proof");
    }
    const PeriodChoice choice = givenPeriod(context);
    const TenantId tenant =
        context.read([&](const View& view) { return resolveLoggedTenant(view, given.text("TENANT")); });
    const Statement statement = awaitStatement(context, tenant, choice);
    if (given.has("proof")) {
        printProof(context, [&](const View& view, Prover& prover, const ProvedTree& tree) {
            return proveStatement(view, statement, prover, tree);
        });
    } else if (context.wantsJson()) {
        context.print(toJson(statement));
    } else {
        printStatement(context.out(), statement);
    }
}

void statementList(Context& context) {
    const Arguments& given = context.arguments();
    const bool asCsv = wantsCsv(context);
    StatementFilter filter = context.decode(readStatementFilter);
    const bool isAnyDue = context.read([&](const View& view) {
        filter.tenantId =
            given.has("TENANT") ? std::optional(resolveLoggedTenant(view, given.text("TENANT"))) : std::nullopt;
        return hasUnclosedPeriods(view, filter);
    });
    const auto fetch = [&](const std::optional<std::string>& cursor, std::int64_t size) {
        filter.after = parseStatementCursor(cursor.value_or(""));
        return context.read([&](const View& view) { return listStatements(view, filter, size); });
    };
    const auto pages = [&](const auto& visit) { forEachPage<std::string>(std::nullopt, fetch, visit); };
    if (asCsv) {
        std::string text;
        appendStatementCsvHeader(text);
        pages([&](const std::vector<Statement>& page) {
            std::ranges::for_each(page, [&](const Statement& one) { appendStatementCsv(text, one); });
            context.out().write(printableLines(std::exchange(text, {})));
        });
    } else {
        Listing(context, statementColumns(), "No statements.").printPages(pages, statementRows);
    }
    if (isAnyDue) {
        context.warn(unclosedPeriodsWarning);
    }
}

} // namespace

Command statementCommands() {
    return {.name = "statement",
            .summary = "Show what a tenant has spent in a billing period",
            .details = "A running server closes each period of a tenant that has a limit with the window period. The "
                       "statement then never changes.",
            .examples = {"tenantctl statement show globex --period last",
                         "tenantctl statement list --since 2027-03-01 --format csv"},
            .subcommands = {
                {.name = "show",
                 .summary = "Show the open period, or a closed one",
                 .details = "It waits a few seconds for a period that has ended and is not closed yet, and then exits "
                            "4. The customer checks a proof with: tenantctl audit verify --proof FILE --key KEY",
                 .parameters =
                     {tenantArgument(),
                      {.name = "period",
                       .value = "PERIOD",
                       .help = "open, which is the default, last, or a WHEN within it"},
                      {.name = "proof",
                       .help = "Print the last, or that of --period, with the proof that a signed checkpoint holds it"},
                      provingCheckpointOption(),
                      provingKeyOption()},
                 .examples = {"tenantctl statement show globex",
                              "tenantctl statement show globex --proof > statement.json"},
                 .run = statementShow},
                {.name = "list",
                 .summary = "List closed periods, oldest first",
                 .details = "The CSV has a row for each meter, with the tenant's billing ids.",
                 .parameters =
                     {{.name = "TENANT", .help = "Only this tenant's", .kind = Kind::tenant, .optional = true},
                      {.name = "since",
                       .value = "WHEN",
                       .help = "Only periods that ended at or after this time",
                       .kind = Kind::pastTime,
                       .spansMonths = true},
                      {.name = "until",
                       .value = "WHEN",
                       .help = "Only periods that ended before this time",
                       .kind = Kind::pastTime,
                       .spansMonths = true},
                      {.name = "format", .value = "FORMAT", .help = "How to print them", .choices = {"table", "csv"}}},
                 .examples = {"tenantctl statement list --since 2027-03-01 --format csv"},
                 .run = statementList}}};
}

} // namespace tenantctl::cli
