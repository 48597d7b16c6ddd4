#include "core/base/json.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"

#include <fmt/core.h>
#include <rapidjson/error/en.h>
#include <rapidjson/memorystream.h>
#include <rapidjson/reader.h>
#include <rapidjson/writer.h>

#include <algorithm>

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

/// Builds a tree from RapidJSON's events. Returning false stops the parse.
class TreeBuilder : public rapidjson::BaseReaderHandler<rapidjson::UTF8<>, TreeBuilder> {
public:
    bool Null() { return place({}); }
    bool Bool(bool value) { return place(value); }
    bool RawNumber(const char* text, rapidjson::SizeType size, bool /*copy*/) {
        return place(Json::number({text, size}));
    }
    bool String(const char* text, rapidjson::SizeType size, bool /*copy*/) {
        return accept({text, size}) && place(std::string(text, size));
    }
    bool Key(const char* text, rapidjson::SizeType size, bool /*copy*/) {
        open_.back().name.assign(text, size);
        return accept({text, size});
    }
    bool StartObject() { return open(Json::object()); }
    bool StartArray() { return open(Json::array()); }
    bool EndObject(rapidjson::SizeType count) { return (count < 2 || namesDiffer()) && close(); }
    bool EndArray(rapidjson::SizeType /*count*/) { return close(); }

    // NOLINTEND(readability-identifier-naming)

    Json takeRoot() { return std::move(root_); }
    [[nodiscard]] const std::string& refusal() const { return refusal_; }

    /// Names the field being read, for an error message.
    [[nodiscard]] std::string where() const {
        std::vector<std::string> names;
        for (const Container& container : open_) {
            if (!container.name.empty()) {
                names.push_back(container.name);
            }
        }
        return names.empty() ? "" : " in " + quote(join(names, "."));
    }

private:
    struct Container {
        Json value;
        std::string name;
    };

    bool refuse(std::string reason) {
        refusal_ = std::move(reason);
        return false;
    }

    bool accept(std::string_view text) {
        return isCleanText(text) || refuse("text must be valid UTF-8 without NUL or lone surrogates");
    }

    bool namesDiffer() {
        const auto members = sortedByName(open_.back().value);
        const auto repeated = std::ranges::adjacent_find(members, {}, &Json::name);
        return repeated == members.end() || refuse(quote((*repeated)->name()) + " is given twice");
    }

    bool open(Json container) {
        open_.push_back({std::move(container), {}});
        return open_.size() <= deepestJson || refuse(fmt::format("nested deeper than {} levels", deepestJson));
    }

    bool close() {
        Json finished = std::move(open_.back().value);
        open_.pop_back();
        return place(std::move(finished));
    }

    bool place(Json value) {
        if (++values_ > mostJsonValues) {
            return refuse(fmt::format("more than {} values", mostJsonValues));
        }
        if (open_.empty()) {
            root_ = std::move(value);
        } else {
            open_.back().value.add(std::exchange(open_.back().name, {}), std::move(value));
        }
        return true;
    }

    std::vector<Container> open_;
    std::size_t values_ = 0;
    Json root_;
    std::string refusal_;
};

void appendString(std::string& out, std::string_view text) {
    const auto needsEscape = [](unsigned char byte) { return byte < 0x20 || byte == '"' || byte == '\\'; };
    if (std::ranges::none_of(text, needsEscape)) {
        out += '"';
        out += text;
        out += '"';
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
            out += &item == value.items().data() ? "" : ",";
            if (isObject) {
                appendString(out, item.name());
                out += ':';
            }
            appendValue(out, item);
        }
        out += isObject ? '}' : ']';
    } else {
        out += value.is(Json::Kind::null) ? "null" : value.text();
    }
}

} // namespace

Json Json::object(std::initializer_list<Member> members) {
    Json object(Kind::object, {});
    object.items_.reserve(members.size());
    for (const auto& [name, value] : members) {
        if (!value.is(Kind::null) && !(value.is(Kind::string) && value.text_.empty())) {
            object.add(std::string(name), value);
        }
    }
    return object;
}

Json Json::parse(std::string_view text) {
    // The encoding is checked on the decoded strings, which also catches escaped NULs and lone surrogates.
    constexpr unsigned flags = rapidjson::kParseNumbersAsStringsFlag;
    rapidjson::MemoryStream input(text.data(), text.size());
    rapidjson::Reader reader;
    TreeBuilder builder;
    const rapidjson::ParseResult result = reader.Parse<flags>(input, builder);
    if (!result.IsError() && input.Tell() == text.size()) {
        return builder.takeRoot();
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

void ObjectWriter::begin(std::string_view name) {
    if (!std::exchange(empty_, false)) {
        out_ += ',';
    }
    out_ += '"';
    out_ += name;
    out_ += '"';
    out_ += ':';
}

ObjectWriter& ObjectWriter::text(std::string_view name, std::string_view value) {
    if (!value.empty()) {
        begin(name);
        appendString(out_, value);
    }
    return *this;
}

ObjectWriter& ObjectWriter::raw(std::string_view name, std::string_view json) {
    if (!json.empty()) {
        begin(name);
        out_ += json;
    }
    return *this;
}

ObjectWriter& ObjectWriter::plain(std::string_view name, std::string_view value) {
    begin(name);
    out_ += '"';
    out_ += value;
    out_ += '"';
    return *this;
}

ObjectWriter& ObjectWriter::texts(std::string_view name, const std::vector<std::string>& values) {
    begin(name);
    out_ += '[';
    for (const std::string& value : values) {
        out_ += &value == values.data() ? "" : ",";
        appendString(out_, value);
    }
    out_ += ']';
    return *this;
}

} // namespace tenantctl
