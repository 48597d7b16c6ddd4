#pragma once

#include "core/base/crypto.hpp"
#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"
#include "core/model/window.hpp"

#include <concepts>
#include <functional>
#include <span>
#include <string>
#include <vector>

// Values on their way to and from Postgres, as text. Empty text stands for NULL in both directions.

namespace tenantctl::postgres {

class Value {
public:
    // NOLINTBEGIN(google-explicit-constructor): implicit, so that a statement can simply list its values
    Value(std::string text) : text_(std::move(text)) {}
    Value(bool value) : text_(value ? "t" : "f") {}
    Value(Instant instant);
    Value(Date date) : text_(formatDate(date)) {}
    Value(Window window) : text_(window.str()) {}
    Value(const Digest& digest) : text_("\\x" + toHex(digest)) {}
    Value(const char* text) = delete;
    template <std::integral T> Value(T number) : text_(std::to_string(number)) {}
    template <NamedEnum E> Value(E value) : text_(nameOf(value)) {}
    template <class Tag> Value(const Id<Tag>& id) : text_(id.str()) {}
    template <class T> Value(const std::optional<T>& value) : text_(value ? Value(*value).text_ : "") {}

    template <class T> Value(const std::vector<T>& values) : text_("{") {
        for (const T& value : values) {
            appendElement(Value(value).text_);
        }
        text_ += '}';
    }
    // NOLINTEND(google-explicit-constructor)

    /// A value of a composite type.
    /// Its field at `neverNull` stays empty text if it is that.
    static Value record(const std::vector<Value>& fields, std::optional<std::size_t> neverNull = {});

    [[nodiscard]] const std::string& text() const { return text_; }

private:
    void appendElement(std::string_view element);
    void appendQuoted(std::string_view part);

    std::string text_;
};

/// An array with one value for each item.
template <class Item, class ToValue> Value arrayOf(const std::vector<Item>& items, ToValue toValue) {
    std::vector<Value> values;
    values.reserve(items.size());
    for (const Item& item : items) {
        values.emplace_back(std::invoke(toValue, item));
    }
    return values;
}

/// A statement whose values travel apart from its text. Each `?` in the text takes the next value.
class Sql {
public:
    Sql(std::string_view text, std::initializer_list<Value> values = {}) { add(text, values); }

    Sql& add(std::string_view text, std::initializer_list<Value> values = {});
    Sql& add(const Sql& more);

    /// Adds ` AND condition` unless the value is absent.
    Sql& where(std::string_view condition, const Value& value);

    /// Adds `column = ANY(?)`. For a single value it adds `column = ?` instead, and promises that one plan suits every
    /// value, so that a connection may keep it.
    template <class T> Sql& addLookUp(std::string_view column, const std::vector<T>& values) {
        keepsPlan_ = values.size() == 1;
        return keepsPlan_ ? add(column).add(" = ?", {values.front()}) : add(column).add(" = ANY(?)", {values});
    }

    /// Makes the same promise for the whole statement.
    Sql& keepPlan() {
        keepsPlan_ = true;
        return *this;
    }
    [[nodiscard]] bool keepsPlan() const { return keepsPlan_; }

    /// With what `spell` makes of each value, which it is given by its index.
    [[nodiscard]] std::string textWith(const std::function<std::string(std::size_t)>& spell) const;

    /// With `$1`, `$2` and so on.
    [[nodiscard]] std::string numberedText() const;
    [[nodiscard]] const std::vector<Value>& values() const { return values_; }

private:
    std::string text_;
    std::vector<Value> values_;
    bool keepsPlan_ = false;
};

/// Reads the cells of one row from left to right. The transaction has fixed how Postgres spells them.
class Row {
public:
    explicit Row(std::span<const std::string_view> cells) : cells_(cells) {}

    std::string_view view() { return cells_[next_++]; }
    std::string text() { return std::string(view()); }
    bool boolean() { return view() == "t"; }
    std::int64_t integer();
    std::optional<Date> maybeDate();
    std::optional<Instant> maybeInstant();
    Instant instant() { return maybeInstant().value_or(Instant{}); }

    /// False if the cell is NULL or of another length.
    bool bytes(std::span<std::uint8_t> out);
    Digest digest();

    /// An array that was selected through `array_to_json`.
    std::vector<std::string> texts();

    template <class IdType> std::optional<IdType> maybeId() { return IdType::parse(view()); }
    template <class IdType> IdType id() { return maybeId<IdType>().value_or(IdType{}); }
    template <NamedEnum E> E choice(E otherwise) { return parseEnum<E>(view()).value_or(otherwise); }

    /// The same, chosen by the type of the field.
    void read(std::string& field) { field = view(); }
    void read(bool& field) { field = boolean(); }
    void read(Instant& field) { field = instant(); }
    void read(std::optional<Instant>& field) { field = maybeInstant(); }
    void read(std::optional<Date>& field) { field = maybeDate(); }
    void read(Window& field) { field = Window::parse(view()).value_or(field); }
    void read(std::optional<std::int64_t>& field);
    void read(Digest& field) { field = digest(); }
    void read(std::vector<std::string>& field) { field = texts(); }
    void read(std::vector<std::int64_t>& field);
    template <std::integral T> void read(T& field) { field = static_cast<T>(integer()); }
    template <class Tag> void read(Id<Tag>& field) { field = id<Id<Tag>>(); }
    template <class Tag> void read(std::optional<Id<Tag>>& field) { field = maybeId<Id<Tag>>(); }
    template <NamedEnum E> void read(E& field) { field = choice(field); }

    template <class Tag> void read(std::vector<Id<Tag>>& field) {
        for (const std::string& id : texts()) {
            field.push_back(Id<Tag>::parse(id).value_or(Id<Tag>{}));
        }
    }

    /// Leaves out the names that only a later release knows.
    template <NamedEnum E> void read(std::vector<E>& field) {
        for (const std::string& name : texts()) {
            if (const auto known = parseEnum<E>(name)) {
                field.push_back(*known);
            }
        }
    }

private:
    std::span<const std::string_view> cells_;
    std::size_t next_ = 0;
};

} // namespace tenantctl::postgres
