#pragma once

#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"

#include <concepts>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace tenantctl {

constexpr std::size_t deepestJson = 64;

/// A value takes fifty times the two bytes that it can be written in, so a limit on bytes alone would not do.
constexpr std::size_t mostJsonValues = 250'000;

/// A JSON value whose numbers keep their spelling, so that 19.99 and 18446744073709551617 come back as they went in.
class Json {
public:
    enum class Kind : std::uint8_t { null, boolean, number, string, array, object, raw };
    using Member = std::pair<std::string_view, Json>;

    // NOLINTBEGIN(google-explicit-constructor): implicit, so that shapes read as lists of names and values
    Json() = default;
    Json(std::string text) : kind_(Kind::string), text_(std::move(text)) {}
    Json(std::string_view text) : Json(std::string(text)) {}
    Json(const char* text) : Json(std::string(text)) {}
    Json(Instant instant) : Json(formatInstant(instant)) {}
    Json(Date date) : Json(formatDate(date)) {}
    Json(bool value) : kind_(Kind::boolean), text_(value ? "true" : "false") {}
    template <std::integral T> Json(T value) : kind_(Kind::number), text_(std::to_string(value)) {}
    template <NamedEnum E> Json(E value) : Json(nameOf(value)) {}
    template <class Tag> Json(const Id<Tag>& id) : Json(id.str()) {}
    template <class T> Json(const std::optional<T>& value) : Json(value ? Json(*value) : Json()) {}
    template <class T> Json(const std::vector<T>& values) : kind_(Kind::array), items_(values.begin(), values.end()) {}
    // NOLINTEND(google-explicit-constructor)

    /// Leaves out members that are null or empty text: an optional field with no value is not written.
    static Json object(std::initializer_list<Member> members = {});
    static Json array() { return {Kind::array, {}}; }
    static Json number(std::string spelling) { return {Kind::number, std::move(spelling)}; }

    /// Text that is JSON already. Empty text gives null.
    static Json raw(std::string json) { return json.empty() ? Json() : Json(Kind::raw, std::move(json)); }

    /// Refuses invalid UTF-8, NUL, lone surrogates, repeated names, and what is past the limits above.
    static Json parse(std::string_view text);

    Json& add(std::string name, Json value);
    Json& push(Json value);
    void reserve(std::size_t items) { items_.reserve(items); }

    [[nodiscard]] Kind kind() const { return kind_; }
    [[nodiscard]] bool is(Kind kind) const { return kind_ == kind; }

    /// A string's content, or the spelling of a number or boolean.
    [[nodiscard]] const std::string& text() const { return text_; }

    /// An array's elements or an object's members.
    [[nodiscard]] const std::vector<Json>& items() const { return items_; }

    /// The name that this value has in its object.
    [[nodiscard]] const std::string& name() const { return name_; }

    [[nodiscard]] const Json* find(std::string_view name) const;

    /// The member, or null when there is none.
    const Json& operator[](std::string_view name) const;

    [[nodiscard]] std::size_t depth() const;
    [[nodiscard]] std::string dump() const;

    /// Where the value stood in a TOML file, or 0.
    [[nodiscard]] std::uint32_t line() const { return line_; }
    void setLine(std::uint32_t line) { line_ = line; }

    /// The order of an object's members does not count.
    bool operator==(const Json& other) const;

private:
    class Builder;

    Json(Kind kind, std::string text) : kind_(kind), text_(std::move(text)) {}

    Kind kind_ = Kind::null;
    std::uint32_t line_ = 0;
    std::string name_;
    std::string text_;
    std::vector<Json> items_;
};

Json withoutMembers(const Json& object, std::initializer_list<std::string_view> names);

/// Writes one object straight to text, for verdicts and events, which are written by the million.
class ObjectWriter {
public:
    explicit ObjectWriter(std::string& out) : out_(out) { out_ += '{'; }

    /// Like `Json::object`, these leave out what is empty.
    ObjectWriter& text(std::string_view name, std::string_view value);
    ObjectWriter& raw(std::string_view name, std::string_view json);
    ObjectWriter& texts(std::string_view name, const std::vector<std::string>& values);

    ObjectWriter& number(std::string_view name, std::optional<std::int64_t> value);
    ObjectWriter& instant(std::string_view name, std::optional<Instant> value);

    /// Members that were written before, without their braces. There must be at least one.
    ObjectWriter& members(std::string_view json);

    /// Writes a name, and returns the text to which its value must be appended next.
    std::string& valueOf(std::string_view name);

    /// For text that we made ourselves and that needs no escaping.
    ObjectWriter& plain(std::string_view name, std::string_view value);

    template <class Tag> ObjectWriter& id(std::string_view name, const std::optional<Id<Tag>>& value) {
        return value ? id(name, *value) : *this;
    }

    template <class Tag> ObjectWriter& id(std::string_view name, const Id<Tag>& value) {
        const auto text = formatUuid(value.bytes);
        return plain(name, {text.data(), text.size()});
    }

    void finish() { out_ += '}'; }

private:
    std::string_view beforeName();

    std::string& out_;
    bool empty_ = true;
};

template <class T> Json toJson(const std::vector<T>& values) {
    Json list = Json::array();
    for (const T& value : values) {
        list.push(toJson(value));
    }
    return list;
}

} // namespace tenantctl
