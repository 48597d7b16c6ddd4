#include "core/import/list_cells.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

Error unreadableList(const std::string& key) {
    return invalidField(key, R"(must be written as a JSON list, such as ["read all"], when they need quotes)");
}

/// Takes the quoted string at the start off the text.
std::string takeQuoted(const std::string& key, std::string_view& text) {
    const char mark = text.front();
    std::string value;
    for (text.remove_prefix(1); !text.starts_with(mark); text.remove_prefix(1)) {
        const bool isEscape = text.starts_with('\\');
        text.remove_prefix(isEscape ? 1 : 0);
        if (text.empty() || (isEscape && text.find_first_of("\\'\"") != 0)) {
            throw unreadableList(key);
        }
        value += text.front();
    }
    text.remove_prefix(1);
    return value;
}

/// A list, tuple, set or array of strings, or a dict of those.
std::vector<std::string> listFromPython(const std::string& key, std::string_view text) {
    std::vector<std::string> items;
    std::string group;
    std::ptrdiff_t depth = 0;
    while (!text.empty()) {
        const char next = text.front();
        if (next == '\'' || next == '"') {
            std::string item = takeQuoted(key, text);
            if (text.starts_with(':') && depth == 1) {
                group = item + ":";
                text.remove_prefix(1);
            } else if (group.empty() || depth == 2) {
                items.push_back(group + item);
            } else {
                throw unreadableList(key);
            }
            continue;
        }
        if (std::string_view("[({})], \t\r\n").find(next) == std::string_view::npos) {
            throw unreadableList(key);
        }
        depth += std::ranges::count(std::string_view("[({"), next) - std::ranges::count(std::string_view("})]"), next);
        text.remove_prefix(1);
    }
    if (depth != 0) {
        throw unreadableList(key);
    }
    return items;
}

} // namespace

std::vector<std::string> listFromJson(const std::string& key, const Json& value) {
    std::vector<std::string> items;
    const auto take = [&](const Json& list, const std::string& start) {
        const auto isString = [](const Json& item) { return item.is(Json::Kind::string); };
        if (!list.is(Json::Kind::array) || !std::ranges::all_of(list.items(), isString)) {
            throw invalidField(key, "must be a list of strings");
        }
        for (const Json& item : list.items()) {
            items.push_back(start + item.text());
        }
    };
    if (!value.is(Json::Kind::object)) {
        take(value, "");
        return items;
    }
    for (const Json& member : value.items()) {
        take(member, member.name() + ":");
    }
    return items;
}

std::vector<std::string> listFromText(const std::string& key, std::string_view text, std::string_view moreSeparators) {
    for (const std::string_view kind : {"set(", "frozenset("}) {
        if (text.starts_with(kind)) {
            return listFromPython(key, text.substr(kind.size() - 1));
        }
    }
    const std::string_view inside = text.substr(std::min(text.find_first_not_of("[({ "), text.size()));
    if (inside.starts_with('\'') && (inside.size() < text.size() || (text.size() > 1 && text.ends_with('\'')))) {
        return listFromPython(key, text);
    }
    if (text.starts_with('[') || (text.starts_with("{\"") && text.find('[') != std::string_view::npos)) {
        Json list;
        try {
            list = Json::parse(text);
        } catch (const Error&) {
            return listFromPython(key, text); // It puts a string that has an apostrophe in double quotes.
        }
        return listFromJson(key, list);
    }
    if (text.find('"') != std::string_view::npos) {
        throw unreadableList(key);
    }
    std::string words(text.starts_with('{') && text.ends_with('}') ? text.substr(1, text.size() - 2) : text);
    constexpr std::string_view noBreakSpace = "\u00a0";
    for (auto at = words.find(noBreakSpace); at != std::string::npos; at = words.find(noBreakSpace, at)) {
        words.replace(at, noBreakSpace.size(), "  ");
    }
    return split(words, std::string(" ,;\t\r\n").append(moreSeparators));
}

} // namespace tenantctl
