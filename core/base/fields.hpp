#pragma once

#include "core/base/checks.hpp"
#include "core/base/json.hpp"
#include "core/base/text.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

/// A field of an update that can be left alone (no value), cleared (an empty value) or set.
template <class T> using Patch = std::optional<std::optional<T>>;

/// Takes typed fields out of a JSON body, a query string or a TOML table. A wrong field reads as absent and is
/// reported by `finish`, along with every field that nobody asked for. Null reads as absent too, except in a `patch`.
class Fields {
public:
    /// In a query string or a CSV row, numbers and booleans arrive as text.
    enum class Source : std::uint8_t { typed, textual };

    explicit Fields(const Json& object, Source source = Source::typed);
    explicit Fields(Json&& object, Source source = Source::typed) = delete;

    /// Reports those of the fields that are missing.
    Fields& require(std::initializer_list<std::string_view> names);

    const Json* any(std::string_view name);
    const Json* object(std::string_view name);
    std::optional<std::string> text(std::string_view name);
    std::string textOrEmpty(std::string_view name) { return text(name).value_or(""); }
    std::optional<std::vector<std::string>> texts(std::string_view name);
    std::optional<bool> boolean(std::string_view name);
    std::optional<std::int64_t> integer(std::string_view name);

    /// The same, but a person may type it as `1,000` or `5M`.
    std::optional<std::int64_t> amount(std::string_view name);
    std::optional<Date> date(std::string_view name);
    std::optional<Instant> instant(std::string_view name);
    std::optional<Duration> duration(std::string_view name);

    template <class IdType> std::optional<IdType> id(std::string_view name) {
        return parsed(name, IdType::parse, "a UUID");
    }

    template <NamedEnum E> std::optional<E> choice(std::string_view name) {
        return parsed(name, parseEnum<E>, "one of " + join(allNames<E>(), ", "));
    }

    /// Reads a field that null or empty text clears.
    template <class T> Patch<T> patch(std::string_view name, std::optional<T> (Fields::*read)(std::string_view)) {
        const Json* value = any(name);
        if (value == nullptr) {
            return std::nullopt;
        }
        if (value->is(Json::Kind::null) || *value == Json("")) {
            return Patch<T>(std::in_place);
        }
        const std::optional<T> given = (this->*read)(name);
        return given ? Patch<T>(given) : std::nullopt;
    }

    /// Reads a field in which empty text, like null, means the same as leaving it out.
    template <class T>
    std::optional<T> nullable(std::string_view name, std::optional<T> (Fields::*read)(std::string_view)) {
        return patch(name, read).value_or(std::nullopt);
    }

    template <class Parse>
    auto parsed(std::string_view name, Parse parse, std::string_view expected) -> decltype(parse(name)) {
        const auto given = text(name);
        if (!given) {
            return std::nullopt;
        }
        auto value = parse(*given);
        if (!value) {
            checks_.fail(name, "must be " + std::string(expected) + ", not " + quote(*given));
        }
        return value;
    }

    Checks& checks() { return checks_; }

    /// Throws if any field was wrong, missing or unknown.
    void finish();

private:
    const Json* ofKind(std::string_view name, Json::Kind kind, std::string_view expected);

    const Json& object_;
    Source source_;
    std::vector<std::string_view> known_;

    Checks checks_;
};

/// Reads a whole object with `read`, or throws.
template <class Read> auto decode(const Json& object, Read read, Fields::Source source = Fields::Source::typed) {
    Fields fields(object, source);
    auto value = read(fields);
    fields.finish();
    return value;
}

} // namespace tenantctl
