#include "core/formats/toml.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/formats/encoding.hpp"
#include "core/formats/lines.hpp"

#include <fmt/core.h>
#include <malloc.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <sstream>

namespace tenantctl {
namespace {

Error problemAt(std::size_t line, std::string_view what) {
    return {ErrorCode::invalidInput, fmt::format("line {}: {}", line, printable(what))};
}

template <class T> std::string spell(const T& value) {
    std::ostringstream text;
    text << value;
    return text.str();
}

Json convert(toml::node& node, std::size_t depth);

/// Frees converted members, so that a large file is never held as two trees at once.
void discard(toml::table& table, std::span<const Json> converted) {
    for (const Json& member : converted) {
        table.erase(member.name());
    }
#ifdef __GLIBC__
    // This joins the small pieces. Otherwise the next values land among them, and leave gaps that nothing fits.
    ::malloc_trim(0);
#endif
}

Json convertTable(toml::table& table, std::size_t depth) {
    constexpr std::size_t membersInRun = 1000;
    std::vector<std::pair<const toml::key*, toml::node*>> members;
    for (auto&& [key, value] : table) {
        members.emplace_back(&key, &value);
    }
    std::ranges::sort(members, [](const auto& left, const auto& right) {
        return left.first->source().begin < right.first->source().begin;
    });
    Json object = Json::object();
    object.reserve(members.size());
    for (const auto& [key, value] : members) {
        object.add(std::string(key->str()), convert(*value, depth + 1));
        if (object.items().size() % membersInRun == 0) {
            discard(table, std::span(object.items()).last(membersInRun));
        }
    }
    return object;
}

Json convertValue(toml::node& node, std::size_t depth) {
    if (auto* table = node.as_table()) {
        return convertTable(*table, depth);
    }
    if (auto* array = node.as_array()) {
        Json list = Json::array();
        for (toml::node& item : *array) {
            list.push(convert(item, depth + 1));
        }
        return list;
    }
    if (const auto* number = node.as_floating_point()) {
        if (!std::isfinite(number->get())) {
            throw problemAt(node.source().begin.line, "inf and nan cannot be stored");
        }
        const std::string shortest = fmt::format("{}", number->get());
        return Json::number(shortest.find_first_of(".e") == std::string::npos ? shortest + ".0" : shortest);
    }
    if (const auto* moment = node.as_date_time()) {
        return spell(moment->get()) + (moment->get().offset ? "" : "Z");
    }
    return node.visit([](const auto& value) -> Json {
        using Value = decltype(value);
        if constexpr (toml::is_string<Value> || toml::is_integer<Value> || toml::is_boolean<Value>) {
            return value.get();
        } else if constexpr (toml::is_date<Value> || toml::is_time<Value>) {
            return spell(value.get());
        } else {
            return {};
        }
    });
}

Json convert(toml::node& node, std::size_t depth) {
    if (depth > deepestJson) {
        throw problemAt(node.source().begin.line, fmt::format("nested deeper than {} levels", deepestJson));
    }
    Json value = convertValue(node, depth);
    value.setLine(node.source().begin.line);
    return value;
}

/// The length of the string or comment that the text starts with.
std::size_t lengthOfQuoted(std::string_view text) {
    if (text.front() == '#') {
        return std::min(text.find('\n'), text.size());
    }
    const char mark = text.front();
    const std::string triple(3, mark);
    const std::string_view closing = std::string_view(triple).substr(0, text.starts_with(triple) ? 3 : 1);
    std::size_t end = closing.size();
    while (end < text.size() && !text.substr(end).starts_with(closing)) {
        end += mark == '"' && text[end] == '\\' ? 2U : 1U;
    }
    // A string of several lines may have quotes of its own just before the closing three.
    return std::min(closing.size() == 1 ? end + 1 : text.find_first_not_of(mark, end), text.size());
}

/// toml++ limits nested values but not dotted keys, and recurses once for each of their parts.
void refuseEndlessKeys(std::string_view text) {
    std::size_t dots = 0;
    for (std::size_t at = 0; at < text.size();) {
        const char character = text[at];
        if (character == '\n' || character == ',' || character == '=') {
            dots = 0;
        } else if (character == '.' && ++dots > deepestJson) {
            throw problemAt(1 + static_cast<std::size_t>(std::ranges::count(text.substr(0, at), '\n')),
                            fmt::format("a key with more than {} dots in one line", deepestJson));
        }
        at += character == '"' || character == '\'' || character == '#' ? lengthOfQuoted(text.substr(at)) : 1;
    }
}

} // namespace

Json parseToml(std::string_view bytes) {
    const std::string text = withUnixLineEnds(decodeText(bytes));
    refuseEndlessKeys(text);
    try {
        toml::table document = toml::parse(text);
        return convert(document, 0);
    } catch (const toml::parse_error& error) {
        throw problemAt(error.source().begin.line, error.description());
    }
}

std::string tomlKey(std::string_view name) {
    const auto isBare = [](char character) {
        return isAlphanumeric(character) || character == '-' || character == '_';
    };
    return !name.empty() && std::ranges::all_of(name, isBare) ? std::string(name) : tomlValue(name);
}

std::string tomlValue(const Json& value) {
    if (value.is(Json::Kind::array)) {
        std::vector<std::string> items(value.items().size());
        std::ranges::transform(value.items(), items.begin(), tomlValue);
        return "[" + join(items, ", ") + "]";
    }
    if (value.is(Json::Kind::object)) {
        std::vector<std::string> members;
        for (const Json& member : value.items()) {
            members.push_back(tomlKey(member.name()) + " = " + tomlValue(member));
        }
        return members.empty() ? "{}" : "{ " + join(members, ", ") + " }";
    }
    // A literal string saves escaping quotes. Otherwise, every JSON escape is also one in TOML.
    const std::string& text = value.text();
    if (text.find('"') != std::string::npos && text.find('\'') == std::string::npos && printable(text) == text) {
        return "'" + text + "'";
    }
    return printableJson(value.dump());
}

} // namespace tenantctl
