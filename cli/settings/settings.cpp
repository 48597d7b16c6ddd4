#include "cli/settings/settings.hpp"

#include "cli/settings/unknown_variables.hpp"
#include "core/base/files.hpp"
#include "core/base/suggestions.hpp"
#include "core/base/text.hpp"
#include "core/formats/encoding.hpp"
#include "core/formats/toml.hpp"
#include "core/provision/problems.hpp"

#include <fmt/core.h>
#include <pwd.h>
#include <unistd.h>

#include <algorithm>

namespace tenantctl::cli {
namespace {

namespace fs = std::filesystem;

std::string environment(const std::string& name) {
    const char* value = std::getenv(name.c_str());
    return value == nullptr ? "" : std::string(withoutStrayBlanks(value));
}

/// The XDG specification says to ignore a path that is not absolute.
fs::path userDirectory(const std::string& variable, const char* underHome) {
    if (const fs::path given = environment(variable); given.is_absolute()) {
        return given / "tenantctl";
    }
    fs::path home = environment("HOME");
    if (const passwd* entry = home.empty() ? ::getpwuid(::geteuid()) : nullptr) {
        home = entry->pw_dir;
    }
    return home / underHome / "tenantctl";
}

std::string findFile(const Settings::Options& options) {
    if (std::string named = options.contains("config") ? options.at("config") : environment("TENANTCTL_CONFIG");
        !named.empty()) {
        return named;
    }
    for (const fs::path& directory : {userDirectory("XDG_CONFIG_HOME", ".config"), fs::path("/etc/tenantctl")}) {
        if (std::error_code unreachable; fs::exists(directory / "config.toml", unreachable)) {
            return directory / "config.toml";
        }
    }
    return {};
}

bool isBracketedList(std::string_view text) {
    return text.starts_with('[') && text.ends_with(']');
}

/// In brackets, as the file's lists are kept, an item can hold commas. Otherwise they part the items.
std::optional<std::vector<std::string>> parseSettingList(const std::string& text) {
    std::vector<std::string> items = split(text, ",");
    if (isBracketedList(text)) {
        try {
            const Json list = Json::parse(text);
            if (list.depth() > 1) {
                return std::nullopt;
            }
            items.resize(list.items().size());
            std::ranges::transform(list.items(), items.begin(), &Json::text);
        } catch (const Error&) {
            return std::nullopt;
        }
    }
    std::ranges::transform(items, items.begin(), [](const std::string& item) { return std::string(trim(item)); });
    std::erase(items, "");
    return items;
}

/// What the value should have been, if it is wrong.
std::optional<std::string> expectation(const SettingInfo& setting, const std::string& value) {
    const auto number = parseInteger(value);
    if (setting.type == SettingType::number && (!number || *number < setting.least || *number > setting.most)) {
        return fmt::format("a number from {} to {}", setting.least, setting.most);
    }
    if (setting.type == SettingType::boolean && value != "true" && value != "false") {
        return "true or false";
    }
    if (setting.type == SettingType::duration && !parseDuration(value)) {
        return "a duration such as 30s or 5m";
    }
    if (setting.type == SettingType::list && !parseSettingList(value)) {
        return R"(items with commas between them, or a list such as ["a", "b"])";
    }
    if (const auto choices = split(setting.choices, " ");
        setting.type == SettingType::choice && !contains(choices, value)) {
        return join(choices, " or ");
    }
    return std::nullopt;
}

void flatten(const Json& table, const std::string& prefix, std::vector<std::pair<std::string, const Json*>>& entries) {
    for (const Json& value : table.items()) {
        if (value.is(Json::Kind::object) && prefix.empty()) {
            flatten(value, value.name() + ".", entries);
        } else {
            entries.emplace_back(prefix + value.name(), &value);
        }
    }
}

std::string suggestSetting(const std::string& typed) {
    std::vector<std::string> names;
    for (const SettingInfo& setting : settingTable()) {
        names.emplace_back(setting.name);
        if (setting.name.ends_with("." + typed.substr(typed.find('.') + 1))) { // The right key in the wrong section.
            return "Did you mean " + names.back() + "?";
        }
    }
    const auto meant = closestMatch(typed, names);
    return meant ? "Did you mean " + *meant + "?" : "See them all: man tenantctl-config";
}

} // namespace

std::string SettingInfo::variable() const {
    std::string variable = "TENANTCTL_";
    for (const char character : name) {
        variable += character == '.' ? '_' : static_cast<char>(std::toupper(character));
    }
    return variable;
}

std::string_view withoutStrayBlanks(std::string_view value) {
    return trim(value.substr(value.starts_with(byteOrderMark) ? byteOrderMark.size() : 0));
}

fs::path stateDirectory() {
    return userDirectory("XDG_STATE_HOME", ".local/state");
}

Settings::Settings(const Options& options) : file_(findFile(options)) {
    for (const SettingInfo& setting : settingTable()) {
        values_[setting.name] = setting.fallback;
    }
    if (!file_.empty()) {
        readFile();
    }
    databaseOrigin_.clear();
    readEnvironment();
    databaseOrigin_.clear();
    for (const SettingInfo& setting : settingTable()) {
        if (!setting.option.empty() && options.contains(setting.option)) {
            const std::string option = "--" + std::string(setting.option);
            // An unset shell variable must not quietly select another database.
            if (withoutStrayBlanks(options.at(setting.option)).empty()) {
                throw Error(ErrorCode::invalidInput, option + " must not be empty");
            }
            set(setting, options.at(setting.option), option);
        }
    }
}

void Settings::set(const SettingInfo& setting, std::string value, const std::string& origin) {
    value = std::string(withoutStrayBlanks(value));
    if (const auto expected = expectation(setting, value)) {
        throw Error(ErrorCode::invalidInput, fmt::format("{} must be {}, not {}", origin, *expected, quote(value)));
    }
    // The two ways to name the database override each other as one setting would.
    if (!value.empty() && (setting.name == "database.url" || setting.name == "database.url_file")) {
        if (!databaseOrigin_.empty()) {
            throw Error(ErrorCode::invalidInput, fmt::format("{} and {} are both set", databaseOrigin_, origin),
                        "Remove one of them.");
        }
        databaseOrigin_ = origin;
        values_["database.url"].clear();
        values_["database.url_file"].clear();
    }
    values_[setting.name] = std::move(value);
}

void Settings::readFile() {
    const std::string bytes = File::openToRead(file_).readAll(1024UL * 1024);
    const Json document = namingFile(file_, [&] { return parseToml(bytes); });
    std::vector<std::pair<std::string, const Json*>> entries;
    flatten(document, "", entries);
    for (const auto& [name, value] : entries) {
        const std::string place = fmt::format("{}: line {}: ", file_, value->line());
        const auto setting = std::ranges::find(settingTable(), name, &SettingInfo::name);
        if (setting == settingTable().end()) {
            throw Error(ErrorCode::invalidInput, place + "unknown setting " + quote(name), suggestSetting(name));
        }
        const bool isList = value->is(Json::Kind::array);
        if (value->is(Json::Kind::object) || (isList && setting->type != SettingType::list) || value->depth() > 1) {
            throw Error(ErrorCode::invalidInput,
                        place + name + " must be " +
                            (setting->type == SettingType::list ? "a list of strings" : "a single value"));
        }
        set(*setting, isList ? value->dump() : value->text(), place + name);
    }
}

void Settings::readEnvironment() {
    if (const std::string url = environment("DATABASE_URL"); !url.empty()) {
        values_["database.url"] = url;
        values_["database.url_file"].clear();
    }
    std::vector<std::string> known{"TENANTCTL_CONFIG"};
    for (const SettingInfo& setting : settingTable()) {
        const std::string& variable = known.emplace_back(setting.variable());
        if (const std::string value = environment(variable); !value.empty()) {
            set(setting, value, variable);
        }
    }
    warnings_ = unknownVariableWarnings(known);
}

const std::string& Settings::text(std::string_view name) const {
    return values_.at(name);
}

std::size_t Settings::number(std::string_view name) const {
    return static_cast<std::size_t>(parseInteger(text(name)).value_or(0));
}

Duration Settings::duration(std::string_view name) const {
    return parseDuration(text(name)).value_or(Duration::zero());
}

std::vector<std::string> Settings::list(std::string_view name) const {
    return parseSettingList(text(name)).value_or(std::vector<std::string>{});
}

bool Settings::isPartedAtCommas(std::string_view name) const {
    return !isBracketedList(text(name));
}

} // namespace tenantctl::cli
