#include "core/base/json.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"

#include <fmt/core.h>
#include <rapidjson/error/en.h>
#include <rapidjson/memorystream.h>
#include <rapidjson/reader.h>
#include <rapidjson/writer.h>

#include <algorithm>
#include <array>
#include <span>

namespace tenantctl {
namespace {

std::vector<const Json*> sortedByName(const Json& object) {
    std::vector<const Json*> members;
    members.reserve(object.items().size());
    for (const Json& member : object.items()) {
        members.push_back(&member);
    }
    std::ranges::sort(members, {}, &Json::name);
    return members;
}

// NOLINTBEGIN(readability-identifier-naming): RapidJSON prescribes these names
struct StringSink {
    using Ch = char;
    std::string& out;
    void Put(char character) { out += character; }
    static void Flush() {}
};
// NOLINTEND(readability-identifier-naming)

bool needsEscaping(std::string_view text) {
    return std::ranges::any_of(text, [](unsigned char byte) { return byte < 0x20 || byte == '"' || byte == '\\'; });
}

void appendString(std::string& out, std::string_view text) {
    if (!needsEscaping(text)) {
        appendAll(out, "\"", text, "\"");
        return;
    }
    StringSink sink{out};
    rapidjson::Writer<StringSink>(sink).String(text.data(), static_cast<rapidjson::SizeType>(text.size()));
}

void appendValue(std::string& out, const Json& value) {
    const bool isObject = value.is(Json::Kind::object);
    if (value.is(Json::Kind::string)) {
        appendString(out, value.text());
    } else if (isObject || value.is(Json::Kind::array)) {
        out += isObject ? '{' : '[';
        for (const Json& item : value.items()) {
            if (&item != value.items().data()) {
                out += ',';
            }
            if (isObject) {
                appendString(out, item.name());
                out += ':';
            }
            appendValue(out, item);
        }
        out += isObject ? '}' : ']';
    } else {
        out += value.is(Json::Kind::null) ? std::string_view("null") : value.text();
    }
}

} // namespace

/// Builds a tree from RapidJSON's events, each value in the place where it stays. Returning false stops the parse.
class Json::Builder : public rapidjson::BaseReaderHandler<rapidjson::UTF8<>, Builder> {
public:
    explicit Builder(Json& root) : root_(root) {}

    // NOLINTBEGIN(readability-identifier-naming): RapidJSON prescribes these names
    bool Null() { return scalar(Kind::null, {}); }
    bool Bool(bool value) { return scalar(Kind::boolean, value ? "true" : "false"); }
    bool RawNumber(const char* text, rapidjson::SizeType size, bool /*copy*/) {
        return scalar(Kind::number, {text, size});
    }
    bool String(const char* text, rapidjson::SizeType size, bool /*copy*/) {
        return accept({text, size}) && scalar(Kind::string, {text, size});
    }
    bool Key(const char* text, rapidjson::SizeType size, bool /*copy*/) {
        named_ = &innermost().items_.emplace_back();
        named_->name_.append(text, size);
        return accept({text, size});
    }
    bool StartObject() { return open(Kind::object); }
    bool StartArray() { return open(Kind::array); }
    bool EndObject(rapidjson::SizeType count) { return (count < 2 || namesDiffer()) && close(); }
    bool EndArray(rapidjson::SizeType /*count*/) { return close(); }
    // NOLINTEND(readability-identifier-naming)

    [[nodiscard]] const std::string& refusal() const { return refusal_; }

    /// Names the field being read, for an error message.
    [[nodiscard]] std::string where() const {
        std::vector<std::string> names;
        for (const Json* container : std::span(open_).first(depth_)) {
            names.push_back(container->name_);
        }
        names.push_back(named_ != nullptr ? named_->name_ : "");
        std::erase(names, "");
        return names.empty() ? "" : " in " + quote(join(names, "."));
    }

private:
    Json& innermost() { return *open_.at(depth_ - 1); }

    bool refuse(std::string reason) {
        refusal_ = std::move(reason);
        return false;
    }

    bool accept(std::string_view text) {
        return isCleanText(text) || refuse("text must be valid UTF-8 without NUL or lone surrogates");
    }

    bool namesDiffer() {
        const auto members = sortedByName(innermost());
        const auto repeated = std::ranges::adjacent_find(members, {}, &Json::name);
        return repeated == members.end() || refuse(quote((*repeated)->name()) + " is given twice");
    }

    bool countValue() {
        return ++values_ <= mostJsonValues || refuse(fmt::format("more than {} values", mostJsonValues));
    }

    Json& nextValue() {
        if (depth_ == 0) {
            return root_;
        }
        return named_ != nullptr ? *std::exchange(named_, nullptr) : innermost().items_.emplace_back();
    }

    bool scalar(Kind kind, std::string_view text) {
        if (!countValue()) {
            return false;
        }
        Json& value = nextValue();
        value.kind_ = kind;
        value.text_.append(text);
        return true;
    }

    bool open(Kind kind) {
        if (depth_ == deepestJson) {
            return refuse(fmt::format("nested deeper than {} levels", deepestJson));
        }
        Json& container = nextValue();
        container.kind_ = kind;
        open_.at(depth_++) = &container;
        return true;
    }

    bool close() {
        --depth_;
        return countValue();
    }

    Json& root_;
    std::array<Json*, deepestJson> open_{}; ///< Only the innermost grows, so none of them moves.
    std::size_t depth_ = 0;
    Json* named_ = nullptr; ///< The member whose name was read, until its value begins.
    std::size_t values_ = 0;
    std::string refusal_;
};

Json Json::object(std::initializer_list<Member> members) {
    Json object(Kind::object, {});
    object.items_.reserve(members.size());
    for (const auto& [name, value] : members) {
        if (!value.is(Kind::null) && !(value.is(Kind::string) && value.text_.empty())) {
            object.items_.emplace_back(value).name_ = name;
        }
    }
    return object;
}

Json Json::parse(std::string_view text) {
    // The encoding is checked on the decoded strings, which also catches escaped NULs and lone surrogates.
    constexpr unsigned flags = rapidjson::kParseNumbersAsStringsFlag;
    rapidjson::MemoryStream input(text.data(), text.size());
    rapidjson::Reader reader;
    Json root;
    Builder builder(root);
    const rapidjson::ParseResult result = reader.Parse<flags>(input, builder);
    if (!result.IsError() && input.Tell() == text.size()) {
        return root;
    }
    std::string cause = builder.refusal();
    if (cause.empty()) {
        cause = result.IsError() ? rapidjson::GetParseError_En(result.Code()) : "unexpected NUL";
    }
    throw Error(ErrorCode::invalidInput,
                fmt::format("invalid JSON at byte {}{}: {}", input.Tell(), builder.where(), cause));
}

Json& Json::add(std::string name, Json value) {
    value.name_ = std::move(name);
    items_.push_back(std::move(value));
    return *this;
}

Json& Json::push(Json value) {
    return add({}, std::move(value));
}

const Json* Json::find(std::string_view name) const {
    const auto found = std::ranges::find(items_, name, &Json::name_);
    return found == items_.end() ? nullptr : &*found;
}

const Json& Json::operator[](std::string_view name) const {
    static const Json none;
    const Json* found = find(name);
    return found != nullptr ? *found : none;
}

std::size_t Json::depth() const {
    std::size_t deepest = 0;
    for (const Json& item : items_) {
        deepest = std::max(deepest, item.depth());
    }
    return is(Kind::array) || is(Kind::object) ? deepest + 1 : 0;
}

std::string Json::dump() const {
    std::string out;
    appendValue(out, *this);
    return out;
}

bool Json::operator==(const Json& other) const {
    if (kind_ != other.kind_ || text_ != other.text_) {
        return false;
    }
    if (!is(Kind::object)) {
        return items_ == other.items_;
    }
    return std::ranges::equal(sortedByName(*this), sortedByName(other), [](const Json* left, const Json* right) {
        return left->name_ == right->name_ && *left == *right;
    });
}

std::string_view ObjectWriter::beforeName() {
    return std::exchange(empty_, false) ? std::string_view("\"") : std::string_view(",\"");
}

ObjectWriter& ObjectWriter::text(std::string_view name, std::string_view value) {
    if (needsEscaping(value)) {
        appendAll(out_, beforeName(), name, "\":");
        appendString(out_, value);
        return *this;
    }
    return value.empty() ? *this : plain(name, value);
}

ObjectWriter& ObjectWriter::raw(std::string_view name, std::string_view json) {
    if (!json.empty()) {
        appendAll(out_, beforeName(), name, "\":", json);
    }
    return *this;
}

std::string& ObjectWriter::valueOf(std::string_view name) {
    appendAll(out_, beforeName(), name, "\":");
    return out_;
}

ObjectWriter& ObjectWriter::number(std::string_view name, std::optional<std::int64_t> value) {
    if (value) {
        appendNumber(valueOf(name), *value);
    }
    return *this;
}

ObjectWriter& ObjectWriter::instant(std::string_view name, std::optional<Instant> value) {
    if (value) {
        appendInstant(valueOf(name) += '"', *value);
        out_ += '"';
    }
    return *this;
}

ObjectWriter& ObjectWriter::members(std::string_view json) {
    appendAll(out_, std::exchange(empty_, false) ? "" : ",", json);
    return *this;
}

ObjectWriter& ObjectWriter::plain(std::string_view name, std::string_view value) {
    appendAll(out_, beforeName(), name, "\":\"", value, "\"");
    return *this;
}

ObjectWriter& ObjectWriter::texts(std::string_view name, const std::vector<std::string>& values) {
    appendAll(out_, beforeName(), name, "\":[");
    for (const std::string& value : values) {
        if (&value != values.data()) {
            out_ += ',';
        }
        appendString(out_, value);
    }
    out_ += ']';
    return *this;
}

Json withoutMembers(const Json& object, std::initializer_list<std::string_view> names) {
    Json rest = Json::object();
    for (const Json& member : object.items()) {
        if (std::ranges::find(names, member.name()) == names.end()) {
            rest.add(member.name(), member);
        }
    }
    return rest;
}

} // namespace tenantctl
