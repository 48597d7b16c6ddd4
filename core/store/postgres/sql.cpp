#include "core/store/postgres/sql.hpp"

#include "core/base/json.hpp"
#include "core/base/text.hpp"

#include <algorithm>

namespace tenantctl::postgres {
namespace {

using namespace std::chrono_literals;

constexpr Date firstDay = 1y / 1 / 1;
constexpr Date lastDay = 9999y / 12 / 31;

/// Only a hand can store a time that we cannot write, such as `infinity`. It must not read as "none", which for
/// `revoked_at` would mean a live key.
Date nearestDay(std::string_view unreadable) {
    return unreadable.starts_with('-') || unreadable.ends_with("BC") ? firstDay : lastDay;
}

} // namespace

Value::Value(Instant instant) : text_(formatInstant(std::clamp<Instant>(instant, firstDay, lastDay + 24h - 1us))) {}

void Value::appendElement(std::string_view element) {
    text_ += text_.size() > 1 ? "," : "";
    if (element.empty()) {
        text_ += "NULL";
    } else {
        appendQuoted(element);
    }
}

/// Ids, numbers and times need no quotes, and Postgres reads them faster without.
void Value::appendQuoted(std::string_view part) {
    const auto isPlain = [](char character) {
        return isAlphanumeric(character) || character == '-' || character == ':' || character == '.';
    };
    if (std::ranges::all_of(part, isPlain) && !equalsIgnoringCase(part, "null")) {
        text_ += part;
        return;
    }
    const auto needsEscape = [](char character) { return character == '"' || character == '\\'; };
    text_ += '"';
    for (const auto* next = part.begin(); next != part.end();) {
        const auto* special = std::find_if(next, part.end(), needsEscape);
        text_.append(next, special);
        next = special;
        if (next != part.end()) {
            text_.append({'\\', *next++});
        }
    }
    text_ += '"';
}

Value Value::record(const std::vector<Value>& fields, std::optional<std::size_t> neverNull) {
    Value record(std::string("("));
    record.text_.reserve(512);
    for (const Value& field : fields) {
        if (!field.text_.empty()) {
            record.appendQuoted(field.text_);
        } else if (neverNull && &field == &fields.at(*neverNull)) {
            record.text_ += R"("")";
        }
        record.text_ += ',';
    }
    record.text_.back() = ')';
    return record;
}

Sql& Sql::add(std::string_view text, std::initializer_list<Value> values) {
    text_ += text;
    values_.insert(values_.end(), values);
    return *this;
}

Sql& Sql::add(const Sql& more) {
    text_ += more.text_;
    values_.insert(values_.end(), more.values_.begin(), more.values_.end());
    return *this;
}

Sql& Sql::where(std::string_view condition, const Value& value) {
    return value.text().empty() ? *this : add(" AND ").add(condition, {value});
}

std::string Sql::textWith(const std::function<std::string(std::size_t)>& spell) const {
    std::string spelt;
    std::size_t from = 0;
    std::size_t index = 0;
    for (auto mark = text_.find('?'); mark != std::string::npos; mark = text_.find('?', from)) {
        spelt.append(text_, from, mark - from).append(spell(index++));
        from = mark + 1;
    }
    return spelt.append(text_, from);
}

std::string Sql::numberedText() const {
    return textWith([](std::size_t index) { return "$" + std::to_string(index + 1); });
}

std::int64_t Row::integer() {
    return parseInteger(view()).value_or(0);
}

void Row::read(std::optional<std::int64_t>& field) {
    field = parseInteger(view());
}

std::optional<Date> Row::maybeDate() {
    const std::string_view cell = view();
    return cell.empty() ? std::nullopt : std::optional(parseDate(cell).value_or(nearestDay(cell)));
}

std::optional<Instant> Row::maybeInstant() {
    const std::string_view cell = view();
    return cell.empty() ? std::nullopt : std::optional(parseInstant(cell).value_or(nearestDay(cell)));
}

bool Row::bytes(std::span<std::uint8_t> out) {
    const std::string_view cell = view();
    return cell.starts_with("\\x") && fromHex(cell.substr(2), out);
}

Digest Row::digest() {
    Digest value{};
    return bytes(value) ? value : Digest{};
}

void Row::read(std::vector<std::int64_t>& field) {
    for (const std::string& number : texts()) {
        field.push_back(parseInteger(number).value_or(0));
    }
}

std::vector<std::string> Row::texts() {
    const Json list = Json::parse(view());
    std::vector<std::string> values(list.items().size());
    std::ranges::transform(list.items(), values.begin(), &Json::text);
    return values;
}

} // namespace tenantctl::postgres
