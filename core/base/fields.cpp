#include "core/base/fields.hpp"

#include "core/base/numbers.hpp"
#include "core/base/suggestions.hpp"

#include <algorithm>

namespace tenantctl {

Fields::Fields(const Json& object, Source source) : object_(object), source_(source) {
    if (!object.is(Json::Kind::object)) {
        throw Error(ErrorCode::invalidInput, "expected an object with named fields");
    }
    known_.reserve(16);
}

Fields& Fields::require(std::initializer_list<std::string_view> names) {
    for (const std::string_view name : names) {
        checks_.require(!object_[name].is(Json::Kind::null), name, "is required");
    }
    return *this;
}

const Json* Fields::any(std::string_view name) {
    known_.push_back(name);
    return object_.find(name);
}

const Json* Fields::ofKind(std::string_view name, Json::Kind kind, std::string_view expected) {
    const Json* value = any(name);
    if (value == nullptr || value->is(Json::Kind::null)) {
        return nullptr;
    }
    if (!value->is(kind)) {
        checks_.fail(name, "must be " + std::string(expected));
        return nullptr;
    }
    return value;
}

const Json* Fields::object(std::string_view name) {
    return ofKind(name, Json::Kind::object, "an object");
}

std::optional<std::string> Fields::text(std::string_view name) {
    const Json* value = ofKind(name, Json::Kind::string, "a string");
    return value != nullptr ? std::optional(value->text()) : std::nullopt;
}

std::optional<std::vector<std::string>> Fields::texts(std::string_view name) {
    const Json* list = ofKind(name, Json::Kind::array, "a list of strings");
    if (list == nullptr) {
        return std::nullopt;
    }
    std::vector<std::string> values;
    for (const Json& item : list->items()) {
        if (!item.is(Json::Kind::string)) {
            checks_.fail(name, "must be a list of strings");
            return std::nullopt;
        }
        values.push_back(item.text());
    }
    return values;
}

std::optional<bool> Fields::boolean(std::string_view name) {
    constexpr std::string_view expected = "true or false";
    if (source_ == Source::textual) {
        const auto parse = [](std::string_view text) {
            return text == "true" || text == "false" ? std::optional(text == "true") : std::nullopt;
        };
        return parsed(name, parse, expected);
    }
    const Json* value = ofKind(name, Json::Kind::boolean, expected);
    return value != nullptr ? std::optional(value->text() == "true") : std::nullopt;
}

std::optional<std::int64_t> Fields::integer(std::string_view name) {
    constexpr std::string_view expected = "a whole number";
    if (source_ == Source::textual) {
        return parsed(name, parseInteger, expected);
    }
    const Json* value = ofKind(name, Json::Kind::number, expected);
    const auto number = value != nullptr ? parseWholeNumber(value->text()) : std::nullopt;
    checks_.require(value == nullptr || number, name, "must be a whole number");
    return number;
}

std::optional<std::int64_t> Fields::amount(std::string_view name) {
    return source_ == Source::textual ? parsed(name, parseAmount, "a whole number") : integer(name);
}

std::optional<Date> Fields::date(std::string_view name) {
    return parsed(name, parseDate, "a calendar date such as 2027-03-31");
}

std::optional<Instant> Fields::instant(std::string_view name) {
    // The `+` of an offset becomes a space if it is put into a query as it is.
    const auto parse = [&](std::string text) {
        const auto plain = parseInstant(text);
        const std::size_t space = text.rfind(' ');
        return plain || source_ == Source::typed || space == std::string::npos
                   ? plain
                   : parseInstant(text.replace(space, 1, "+"));
    };
    return parsed(
        name, [&](std::string_view text) { return parse(std::string(text)); },
        "an RFC 3339 date-time such as 2027-03-31T12:00:00Z");
}

std::optional<Duration> Fields::duration(std::string_view name) {
    return parsed(name, parseDuration, "a duration such as 90d, 2h or 30s");
}

void Fields::finish() {
    std::size_t unknown = 0;
    for (const Json& member : object_.items()) {
        if (std::ranges::find(known_, member.name()) == known_.end() && ++unknown <= limits::listItems) {
            const auto meant = closestMatch(member.name(), {known_.begin(), known_.end()});
            checks_.fail(firstCharacters(member.name(), limits::text),
                         "is not a known field" + (meant ? " (did you mean " + *meant + "?)" : ""));
        }
    }
    checks_.finish();
}

} // namespace tenantctl
