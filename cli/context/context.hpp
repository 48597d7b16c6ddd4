#pragma once

#include "cli/arguments/arguments.hpp"
#include "cli/output/exit_codes.hpp"
#include "cli/output/table.hpp"
#include "cli/settings/database.hpp"
#include "core/base/fields.hpp"
#include "core/registry.hpp"

namespace tenantctl::cli {

void warnOn(Messages& messages, bool asJson, std::string_view text);

/// What a command runs with. Settings and the database are touched only when it asks for them.
class Context {
public:
    Context(const Arguments& arguments, const Stream& out, Messages& messages)
        : arguments_(arguments), out_(out), messages_(messages) {}

    [[nodiscard]] const Arguments& arguments() const { return arguments_; }
    [[nodiscard]] bool wantsJson() const { return arguments_.has("json"); }
    [[nodiscard]] Instant now() const { return clock_.now(); }
    [[nodiscard]] const Clock& clock() const { return clock_; }

    /// Reads the arguments with one of core's readers, as the API reads a body.
    template <class Read> [[nodiscard]] auto decode(Read reader) const {
        const Json given = arguments_.asFields(now());
        Fields fields(given, Fields::Source::textual);
        auto value = reader(fields);
        fields.checks().finish();
        return value;
    }

    const Settings& settings();

    /// For a command that gives the settings' warnings in its own way.
    const Settings& settingsWithoutWarnings();
    Database& database();
    const Registry& registry();
    KeyHasher& hasher();
    const Actor& actor();

    template <class Work> auto read(Work work, Pace pace = Pace::normal) { return registry().read(work, pace); }
    template <class Work> auto write(Work work, Pace pace = Pace::normal) {
        return registry().write(actor(), work, pace);
    }

    /// Resolves the argument TENANT.
    [[nodiscard]] Tenant tenant(const View& view) const;
    std::optional<TenantId> tenantIdIfGiven();

    /// Clears the progress bar first, in case both streams are one terminal.
    const Stream& out();
    Messages& messages() { return messages_; }
    void print(const Json& value);

    /// Ends a change: the result for `--json`, or else a line for a person.
    void report(const Json& result, std::string_view done);

    /// A warning, unless stderr is reserved for a JSON error.
    void warn(std::string_view text);

    /// Prints a new secret from inside the transaction that stores it, so that it is never live unless it got out.
    void reveal(const std::string& secret, const Json& result);

    [[nodiscard]] bool canAsk() const;

    /// Throws unless `--yes` was given or a person types `word`.
    void confirm(const std::string& question, const std::string& word);

    void setExitCode(ExitCode code) { exitCode_ = code; }
    [[nodiscard]] ExitCode exitCode() const { return exitCode_; }
    [[nodiscard]] bool hasRevealed() const { return revealed_; }

private:
    const Arguments& arguments_;
    const Stream& out_;
    Messages& messages_;
    Clock clock_;
    std::optional<Settings> settings_;
    std::optional<Database> database_;
    std::optional<Registry> registry_;
    std::optional<KeyHasher> hasher_;
    std::optional<Actor> actor_;
    ExitCode exitCode_ = ExitCode::done;
    bool revealed_ = false;
};

} // namespace tenantctl::cli
