#include "cli/arguments/arguments.hpp"

#include "cli/arguments/help.hpp"
#include "core/base/error.hpp"
#include "core/base/suggestions.hpp"
#include "core/base/text.hpp"
#include "core/formats/typed_dates.hpp"
#include "core/model/billing_cycle.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

namespace tenantctl::cli {
namespace {

Error usageError(const Selection& selection, const std::string& message, const std::optional<std::string>& meant = {}) {
    const std::string suggestion = meant ? "Did you mean " + *meant + "?\n" : "";
    return {ErrorCode::invalidInput, message,
            fmt::format("{}Usage: {}\nMore: {} --help", suggestion, usageLine(*selection.command, selection.path),
                        selection.path)};
}

bool takesValue(const std::vector<Parameter>& parameters, const std::string& word) {
    return std::ranges::any_of(parameters,
                               [&](const Parameter& one) { return !one.value.empty() && one.spelling() == word; });
}

std::optional<std::string> suggestCommand(const Command& group, const std::string& typed) {
    static const std::multimap<std::string, std::string> otherWords{
        {"ls", "list"},       {"get", "show"},      {"view", "show"},       {"add", "create"},    {"add", "set"},
        {"new", "create"},    {"create", "issue"},  {"create", "set"},      {"rm", "delete"},     {"remove", "delete"},
        {"delete", "revoke"}, {"delete", "remove"}, {"edit", "update"},     {"freeze", "cancel"}, {"add", "grant"},
        {"apikey", "key"},    {"api-key", "key"},   {"product", "catalog"}, {"log", "audit"},     {"server", "serve"}};
    for (auto [entry, end] = otherWords.equal_range(typed); entry != end; ++entry) {
        if (group.find(entry->second) != nullptr) {
            return entry->second;
        }
    }
    return closestMatch(typed, group.subcommandNames());
}

/// In CLI11's reversed order. It would read `--name=` as having no value and take the next word, so that is split.
std::vector<std::string> prepare(const std::vector<std::string>& words, const std::vector<Parameter>& parameters) {
    std::vector<std::string> prepared;
    for (const std::string& word : words) {
        const std::string name = word.substr(0, word.size() - 1);
        const bool emptyValue = word.ends_with('=') && takesValue(parameters, name);
        prepared.push_back(emptyValue ? name : word);
        if (emptyValue) {
            prepared.emplace_back();
        }
    }
    std::ranges::reverse(prepared);
    return prepared;
}

CLI::Option* declare(CLI::App& app, const Parameter& parameter) {
    const std::string names =
        (parameter.letter != 0 ? std::string{'-', parameter.letter, ','} : "") + parameter.spelling();
    if (parameter.isSwitch()) {
        return app.add_flag(names)->disable_flag_override();
    }
    CLI::Option* option = app.add_option(names)->expected(1);
    if (parameter.repeats && (parameter.kind == Kind::file || parameter.isArgument())) {
        option->allow_extra_args(); // As a shell expands `-f *.toml`.
    }
    return parameter.isArgument() && !parameter.repeats ? option
                                                        : option->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
}

std::optional<std::string> suggestChoice(const Parameter& parameter, const std::string& typed) {
    const auto items = split(typed, ",; ");
    const auto isChoice = [&](const std::string& item) { return contains(parameter.choices, item); };
    if (parameter.repeats && items.size() > 1 && std::ranges::all_of(items, isChoice)) {
        return parameter.spelling() + " " + join(items, " " + parameter.spelling() + " ");
    }
    return closestMatch(typed, parameter.choices);
}

void checkValues(const Selection& selection, const Parameter& parameter, const std::vector<std::string>& values) {
    if (values.empty() && parameter.isRequired()) {
        throw usageError(selection, parameter.spelling() + " is required");
    }
    if (values.size() > 1 && !parameter.repeats && !parameter.isSwitch()) {
        throw usageError(selection, parameter.spelling() + " may be given only once");
    }
    for (const std::string& value : values) {
        if (parameter.kind != Kind::file && !isCleanText(value)) {
            throw Error(ErrorCode::invalidInput, parameter.spelling() + " must be valid UTF-8");
        }
        if (!parameter.choices.empty() && !contains(parameter.choices, value)) {
            throw usageError(selection,
                             fmt::format("{} must be one of {}, not {}", parameter.spelling(),
                                         join(parameter.choices, ", "), quote(value)),
                             suggestChoice(parameter, value));
        }
    }
}

/// `--config` is global and names the settings file, which is easy to forget beside an entitlement's config.
void refuseJsonAsConfigFile(const Selection& selection, const std::vector<std::string>& files) {
    for (const std::string& file : files) {
        if (std::error_code ignored; trim(file).starts_with('{') && !std::filesystem::exists(file, ignored)) {
            const bool takesJson = takesValue(selection.command->parameters, "--config-json");
            throw usageError(selection, "--config takes the path of a settings file, not JSON",
                             takesJson ? "--config-json" : "tenantctl entitlement grant --config-json");
        }
    }
}

void refuseExtras(const Selection& selection, const std::vector<Parameter>& parameters,
                  std::vector<std::string> extras) {
    std::erase(extras, "--");
    const auto option =
        std::ranges::find_if(extras, [](const std::string& word) { return word.size() > 1 && word.front() == '-'; });
    if (option != extras.end()) {
        std::vector<std::string> known(parameters.size());
        std::ranges::transform(parameters, known.begin(), &Parameter::spelling);
        const std::string name = option->substr(0, option->find('='));
        throw usageError(selection, "unknown option " + quote(name), closestMatch(name, known));
    }
    if (!extras.empty()) {
        throw usageError(selection, "unexpected argument " + quote(extras.front()));
    }
}

Json fieldValue(const Parameter& parameter, const std::string& given, Instant now) {
    if (parameter.kind == Kind::json) {
        try {
            return Json::parse(given);
        } catch (const Error& error) {
            throw invalidField(parameter.fieldName(), std::string("holds ") + error.what());
        }
    }
    if (parameter.field == "expires_at" && equalsIgnoringCase(given, "never")) {
        return {};
    }
    if ((parameter.field == "next_plan_at" && given == atPeriodEnd) ||
        (parameter.name == "billing-anchor" && given.empty())) {
        return given;
    }
    if (parameter.name == "billing-anchor" && given == "now") {
        return now;
    }
    if (parameter.kind == Kind::futureTime || parameter.kind == Kind::pastTime) {
        auto instant = parseWhen(given, now, parameter.kind == Kind::futureTime ? Direction::future : Direction::past);
        instant = instant ? instant : parseZonedTime(given);
        if (!instant) {
            throw invalidField(parameter.fieldName(), "must be a date, a date-time or a duration, such as 2027-03-31, "
                                                      "2027-03-31T12:00:00Z or 90d, not " +
                                                          quote(given));
        }
        return *instant;
    }
    return parameter.isSwitch() ? "true" : given;
}

} // namespace

Selection selectCommand(const Command& root, const std::vector<std::string>& words) {
    Selection selection{.command = &root};
    auto word = words.begin();
    for (; word != words.end() && selection.command->run == nullptr; ++word) {
        if (word->starts_with('-')) {
            selection.rest.push_back(*word);
            if (takesValue(globalOptions(), *word) && std::next(word) != words.end()) {
                selection.rest.push_back(*++word);
            }
        } else if (*word == "help" || *word == "version") {
            selection.rest.push_back("--" + *word);
        } else if (const Command* next = selection.command->find(*word)) {
            selection.command = next;
            selection.path += " " + *word;
        } else {
            const auto meant = suggestCommand(*selection.command, *word);
            throw Error(ErrorCode::invalidInput, fmt::format("{} has no command {}", selection.path, quote(*word)),
                        (meant ? "Did you mean " + *meant + "?\n" : "") +
                            "Commands: " + join(selection.command->subcommandNames(), ", "));
        }
    }
    selection.rest.insert(selection.rest.end(), word, words.end());
    return selection;
}

Arguments::Arguments(const Selection& selection) : command_(selection.command) {
    const std::vector<Parameter> parameters = allParameters(*command_);
    CLI::App app;
    app.set_help_flag();
    app.allow_extras();
    std::vector<CLI::Option*> options(parameters.size());
    std::ranges::transform(parameters, options.begin(),
                           [&](const Parameter& parameter) { return declare(app, parameter); });
    try {
        auto words = prepare(selection.rest, parameters);
        app.parse(words);
    } catch (const CLI::ParseError& error) {
        const std::string message = error.what();
        const bool lacksValue = message.ends_with("missing");
        throw usageError(selection, lacksValue ? message.substr(0, message.find(':')) + " needs a value" : message);
    }
    for (std::size_t index = 0; index < parameters.size(); ++index) {
        values_[parameters[index].name] = options[index]->results();
    }
    if (!has("help") && !has("version")) {
        refuseExtras(selection, parameters, app.remaining());
        refuseJsonAsConfigFile(selection, all("config"));
        for (const Parameter& parameter : parameters) {
            if (!parameter.standsFor.empty() && has(parameter.name)) {
                requireNotBoth(parameter.name, parameter.standsFor);
                values_[parameter.standsFor] = std::exchange(values_[parameter.name], {});
            }
        }
        for (const Parameter& parameter : parameters) {
            checkValues(selection, parameter, all(parameter.name));
        }
    }
}

const std::vector<std::string>& Arguments::all(std::string_view name) const {
    static const std::vector<std::string> none;
    const auto found = values_.find(name);
    return found == values_.end() ? none : found->second;
}

std::string Arguments::text(std::string_view name) const {
    return has(name) ? all(name).front() : "";
}

std::map<std::string_view, std::string> Arguments::single() const {
    std::map<std::string_view, std::string> given;
    for (const auto& [name, values] : values_) {
        if (!values.empty()) {
            given.emplace(name, values.front());
        }
    }
    return given;
}

void Arguments::requireNotBoth(std::string_view one, std::string_view other) const {
    if (has(one) && has(other)) {
        throw Error(ErrorCode::invalidInput, fmt::format("{} and {} cannot be given together",
                                                         Parameter{one}.spelling(), Parameter{other}.spelling()));
    }
}

Json Arguments::asFields(Instant now) const {
    Json fields = Json::object();
    for (const Parameter& parameter : command_->parameters) {
        if (!has(parameter.name)) {
            continue;
        }
        fields.add(parameter.fieldName(),
                   parameter.repeats ? Json(all(parameter.name)) : fieldValue(parameter, text(parameter.name), now));
    }
    return fields;
}

} // namespace tenantctl::cli
