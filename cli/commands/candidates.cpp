#include "cli/commands/candidates.hpp"

#include "cli/commands/commands.hpp"
#include "cli/context/context.hpp"
#include "core/access/tokens.hpp"
#include "core/catalog/catalog.hpp"
#include "core/keys/keys.hpp"
#include "core/tenants/projects.hpp"

#include <sys/time.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

namespace tenantctl::cli {
namespace {

using Candidates = std::vector<std::pair<std::string, std::string>>;

/// A person is waiting at the prompt. If the database is slow to answer, there are simply no candidates.
void giveUpSoon() {
    std::signal(SIGALRM, [](int /*number*/) { ::_exit(0); });
    const itimerval once{.it_value = {.tv_usec = 700'000}};
    ::setitimer(ITIMER_REAL, &once, nullptr);
}

Candidates storedPlans(const View& view, Kind kind) {
    Candidates found;
    for (const DeclaredPlan& plan : view.rows.plans().all()) {
        if (kind == Kind::plan || !plan.retiredAt) {
            found.emplace_back(plan.key, plan.name);
        }
    }
    return found;
}

Candidates storedNames(const View& view, Kind kind, const std::string& typed, const std::string& tenant) {
    Candidates found;
    if (kind == Kind::tenant) {
        // The cursor is exclusive, so it starts just below what was typed.
        const std::string below =
            typed.empty() ? "" : typed.substr(0, typed.size() - 1) + static_cast<char>(typed.back() - 1) + "~";
        for (const Tenant& one : listTenants(view, {.afterSlug = below}, limits::page).items) {
            found.emplace_back(one.slug, one.name);
        }
    } else if (kind == Kind::product) {
        std::ranges::for_each(listProducts(view), [&](const Product& one) { found.emplace_back(one.key, one.name); });
    } else if (kind == Kind::plan || kind == Kind::openPlan) {
        found = storedPlans(view, kind);
    } else if (kind == Kind::feature) {
        std::ranges::for_each(view.rows.features().all(),
                              [&](const Feature& one) { found.emplace_back(one.name, nameOf(one.type)); });
    } else if (kind == Kind::meter) {
        std::ranges::for_each(view.rows.meters().all(), [&](const Meter& one) { found.emplace_back(one.name, ""); });
    } else if (kind == Kind::project) {
        std::ranges::for_each(listProjects(view, resolveTenant(view, tenant).id),
                              [&](const Project& one) { found.emplace_back(one.slug, one.name); });
    } else if (kind == Kind::key) {
        for (const ApiKey& key : view.rows.keys().list({.prefixStart = typed, .liveAt = view.now}, limits::page)) {
            found.emplace_back(key.prefix, key.name);
        }
    } else if (kind == Kind::webhook) {
        for (const Webhook& webhook : view.rows.webhooks().all()) {
            found.emplace_back(webhook.name, "");
        }
    } else if (kind == Kind::token) {
        for (const OperatorToken& token : listTokens(view)) {
            if (token.liveAt(view.now)) {
                found.emplace_back(token.name, "");
            }
        }
    }
    return found;
}

/// What the words before the cursor have said.
struct Line {
    const Parameter* awaiting = nullptr; ///< An option that still needs its value.
    std::vector<std::string> arguments;
    std::vector<std::string> connection; ///< The options that choose the database.
    std::string tenant;
};

Line readLine(const std::vector<std::string>& words, const std::vector<Parameter>& parameters) {
    Line line;
    for (const std::string& word : words) {
        if (const Parameter* option = std::exchange(line.awaiting, nullptr)) {
            if (option->name == "config" || option->name == "database-url") {
                line.connection.insert(line.connection.end(), {option->spelling(), word});
            }
            line.tenant = option->kind == Kind::tenant ? word : line.tenant;
        } else if (word.starts_with('-')) {
            const auto found = std::ranges::find_if(parameters, [&](const Parameter& one) {
                return !one.value.empty() && (word == one.spelling() || word == std::string{'-', one.letter});
            });
            line.awaiting = found == parameters.end() ? nullptr : &*found;
        } else {
            line.tenant = line.arguments.empty() ? word : line.tenant;
            line.arguments.push_back(word);
        }
    }
    return line;
}

Candidates valuesFor(const Parameter& parameter, const Line& line, const std::string& typed) {
    Candidates found;
    for (const std::string& choice : parameter.choices) {
        found.emplace_back(choice, "");
    }
    if (parameter.kind == Kind::file) {
        return {{":files", ""}};
    }
    if (!parameter.namesStoredThing()) {
        return found;
    }
    giveUpSoon();
    const Settings settings(Arguments({.command = &rootCommand(), .rest = line.connection}).single());
    Database database(settings);
    const Clock clock;
    return Registry(database.store(), clock).read([&](const View& view) {
        return storedNames(view, parameter.kind, typed, line.tenant);
    });
}

Candidates candidatesFor(const std::vector<std::string>& before, const std::string& typed) {
    const Selection selection = selectCommand(rootCommand(), before);
    const std::vector<Parameter> parameters = allParameters(*selection.command);
    const Line line = readLine(selection.rest, parameters);
    if (line.awaiting != nullptr) {
        return valuesFor(*line.awaiting, line, typed);
    }
    Candidates found;
    if (!typed.starts_with('-')) {
        for (const Command& command : selection.command->subcommands) {
            found.emplace_back(command.name, command.summary);
        }
        // A command declares its arguments first.
        if (const std::size_t position = line.arguments.size();
            position < parameters.size() && parameters[position].isArgument()) {
            return valuesFor(parameters[position], line, typed);
        }
    }
    if (found.empty()) {
        for (const Parameter& parameter : parameters) {
            if (!parameter.isArgument()) {
                found.emplace_back(parameter.spelling(), parameter.help);
            }
        }
    }
    return found;
}

/// `--status=act` becomes two words. bash has split it already, and left the `=` as a third.
std::vector<std::string> splitAtEquals(const std::vector<std::string>& words) {
    std::vector<std::string> parts;
    for (const std::string& word : words) {
        if (const auto equals = word.find('='); word.starts_with("--") && equals != std::string::npos) {
            parts.insert(parts.end(), {word.substr(0, equals), word.substr(equals + 1)});
        } else if (word != "=" || &word == &words.back()) {
            parts.push_back(word == "=" ? "" : word);
        }
    }
    return parts;
}

} // namespace

std::string completions(std::vector<std::string> words) {
    words = splitAtEquals(words.empty() ? std::vector<std::string>{""} : words);
    const std::string typed = words.back();
    words.pop_back();
    std::string lines;
    try {
        for (const auto& [value, description] : candidatesFor(words, typed)) {
            if (value.starts_with(typed) || value == ":files") {
                lines += value + (description.empty() ? "" : "\t" + printable(description)) + "\n";
            }
        }
    } catch (const std::exception&) {
        return {};
    }
    return lines;
}

} // namespace tenantctl::cli
