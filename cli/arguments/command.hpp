#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// Commands are declared as data. Parsing, help, man pages and completions all read the same declarations.

namespace tenantctl::cli {

class Context;

/// What a value is, which decides how it is read and what a shell offers for it.
enum class Kind : std::uint8_t {
    text,
    json,
    futureTime,
    pastTime,
    file,
    tenant,
    product,
    key,
    token,
    project,
    feature, ///< Its name, or `NAME=VALUE`.
    meter,   ///< Its name, or `NAME=UNITS`.
    plan,
    openPlan, ///< One that a tenant is to be put on.
    webhook
};

/// An option such as `--name NAME`, or, when `name` is in capitals, a positional argument.
struct Parameter {
    std::string_view name;
    std::string_view value; ///< The placeholder in help. An option without one is a switch.
    std::string_view help;
    Kind kind = Kind::text;
    std::string_view field; ///< The API's name for it, where that is not `name` in lower case with underscores.
    std::vector<std::string> choices;
    char letter = 0;
    bool required = false; ///< Of options. Arguments are required unless `optional`.
    bool optional = false;
    bool repeats = false;
    bool spansMonths = false;   ///< Of a time in the past, for which a few minutes make no sense.
    std::string_view standsFor; ///< The parameter that it is another spelling of.

    [[nodiscard]] bool isArgument() const { return name.front() >= 'A' && name.front() <= 'Z'; }
    [[nodiscard]] bool isSwitch() const { return !isArgument() && value.empty(); }
    [[nodiscard]] bool isRequired() const { return isArgument() ? !optional : required; }
    [[nodiscard]] bool namesStoredThing() const { return kind >= Kind::tenant; }
    [[nodiscard]] std::string fieldName() const;

    /// `--name` or `NAME`.
    [[nodiscard]] std::string spelling() const { return (isArgument() ? "" : "--") + std::string(name); }
};

/// Has either `run` or `subcommands`.
struct Command {
    std::string_view name;
    std::string_view summary;
    std::string_view details;
    std::vector<Parameter> parameters;
    std::vector<std::string_view> examples;
    void (*run)(Context&) = nullptr;
    std::vector<Command> subcommands;

    [[nodiscard]] const Command* find(std::string_view subcommand) const;
    [[nodiscard]] std::vector<std::string> subcommandNames() const;
};

const std::vector<Parameter>& globalOptions();

/// The command's own parameters, then the global ones.
std::vector<Parameter> allParameters(const Command& command);

inline Parameter tenantArgument() {
    return {.name = "TENANT", .help = "The tenant's slug or id", .kind = Kind::tenant};
}

inline Parameter keyArgument() {
    return {.name = "KEY", .help = "The key's id, or its prefix: the first 11 characters", .kind = Kind::key};
}

inline Parameter reasonOption() {
    return {.name = "reason", .value = "TEXT", .help = "Why, for the audit log"};
}

inline Parameter yesOption() {
    return {.name = "yes", .help = "Do not ask; needed when there is no terminal", .letter = 'y'};
}

} // namespace tenantctl::cli
