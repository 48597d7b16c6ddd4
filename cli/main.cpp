#include "cli/arguments/help.hpp"
#include "cli/arguments/manual.hpp"
#include "cli/commands/candidates.hpp"
#include "cli/commands/commands.hpp"
#include "cli/context/context.hpp"
#include "cli/context/likely_mistakes.hpp"
#include "cli/output/library_output.hpp"
#include "core/embedded.hpp"
#include "core/store/postgres/migrations.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

namespace tenantctl::cli {
namespace {

void printVersion(Context& context) {
    const std::int64_t schema = postgres::latestSchemaVersion();
    if (context.wantsJson()) {
        context.print(
            Json::object({{"version", releaseVersion()}, {"commit", releaseCommit()}, {"schema_version", schema}}));
    } else {
        context.out().write(
            fmt::format("tenantctl {} (commit {}, schema {})\n", releaseVersion(), releaseCommit(), schema));
    }
}

/// Core names fields as the API does. Here they are called what the person typed.
Error inCommandTerms(const Error& error, const Command& command) {
    std::vector<Problem> problems = error.problems();
    for (Problem& problem : problems) {
        const auto parameter = std::ranges::find(command.parameters, problem.field, &Parameter::fieldName);
        if (parameter != command.parameters.end() && !parameter->isArgument()) {
            problem.field = parameter->spelling();
        }
    }
    return problems.empty() ? error : Error(std::move(problems));
}

ExitCode runSelected(const Selection& selection, const Stream& out, Messages& messages) {
    const Arguments arguments(selection);
    const Command& command = *selection.command;
    const LibraryOutput libraries([asJson = arguments.has("json")](std::string_view text) {
        Messages ofThisThread;
        warnOn(ofThisThread, asJson, text);
    });
    Context context(arguments, out, messages);
    try {
        if (arguments.has("help") || (selection.rest.empty() && &command == &rootCommand())) {
            out.write(helpText(command, selection.path, out));
        } else if (arguments.has("version")) {
            printVersion(context);
        } else if (command.run == nullptr) {
            throw Error(
                ErrorCode::invalidInput, selection.path + " needs a command",
                fmt::format("Commands: {}\nMore: {} --help", join(command.subcommandNames(), ", "), selection.path));
        } else {
            warnOfLikelyMistakes(context);
            command.run(context);
        }
    } catch (const ReaderLeft&) { // NOLINT(bugprone-empty-catch): whoever closed the pipe has what they wanted
    } catch (const Error& error) {
        if (context.hasRevealed() && error.code() != ErrorCode::outcomeUnknown) {
            throw Error(error.code(), error.what(), "The secret that was printed is void: nothing was stored.");
        }
        throw inCommandTerms(error, command);
    }
    messages.clearProgress();
    return context.exitCode();
}

void reportError(const Error& error, bool asJson, Messages& messages) {
    if (!asJson) {
        messages.error(error.what(), error.hint());
        return;
    }
    const std::string message =
        error.what() + (error.hint().empty() ? "" : ". " + join(split(error.hint(), "\n"), " "));
    messages.raw(printableJson(Json::object({{"error", error.code()}, {"message", message}}).dump()) + "\n");
}

ExitCode run(const std::vector<std::string>& words) {
    const Stream out(STDOUT_FILENO);
    Messages messages;
    try {
        if (!words.empty() && words.front() == completeCommand) {
            out.write(completions({words.begin() + 1, words.end()}));
            return ExitCode::done;
        }
        if (words.size() == 2 && words.front() == generateCommand) {
            generateManual(rootCommand(), words.back());
            return ExitCode::done;
        }
        return runSelected(selectCommand(rootCommand(), words), out, messages);
    } catch (const std::exception&) {
        const Error error = currentError();
        reportError(error, contains(words, "--json"), messages);
        return exitCodeOf(error.code());
    }
}

} // namespace
} // namespace tenantctl::cli

int main(int count, char** words) {
    tenantctl::cli::prepareProcess();
    return static_cast<int>(tenantctl::cli::run({words + std::min(count, 1), words + count}));
}
