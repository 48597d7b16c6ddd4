#include "core/verify/plain_body.hpp"

#include "core/base/checks.hpp"
#include "core/base/numbers.hpp"

#include <rapidjson/reader.h>

#include <algorithm>
#include <array>
#include <bitset>
#include <utility>

namespace tenantctl {
namespace {

/// The parser keeps the room that its longest body needed.
constexpr std::size_t longestPlainBody = 4096;

constexpr std::array<std::string_view, 8> bodyFieldNames{"key",     "scopes", "ip",     "product",
                                                         "feature", "use",    "tenant", "key_id"};

bool isPlainText(std::string_view text) {
    return !text.empty() &&
           std::ranges::all_of(text, [](char character) { return character >= ' ' && character <= '~'; });
}

} // namespace

/// Takes RapidJSON's events. Returning false stops the parse.
class PlainBodyReader::Parser : public rapidjson::BaseReaderHandler<rapidjson::UTF8<>, Parser> {
public:
    /// In the order of their names.
    enum class Field : std::uint8_t { key, scopes, ip, product, feature, use, tenant, keyId };

    CheckRequest* read(std::string_view body) {
        if (body.size() > longestPlainBody) {
            return nullptr;
        }
        clear();
        text_ = body;
        rapidjson::InsituStringStream input(text_.data());
        constexpr unsigned flags = rapidjson::kParseInsituFlag | rapidjson::kParseNumbersAsStringsFlag;
        return !reader_.Parse<flags>(input, *this).IsError() && input.Tell() == body.size() ? &request_ : nullptr;
    }

    [[nodiscard]] bool has(Field field) const { return given_[static_cast<std::size_t>(field)]; }

    // NOLINTBEGIN(readability-identifier-naming): RapidJSON prescribes these names
    static bool Default() { return false; }
    bool StartObject() { return ++depth_ == 1 || isInside(Field::use); }
    bool StartArray() { return ++depth_ == 2 && field_ == Field::scopes; }
    bool EndObject(rapidjson::SizeType /*count*/) { return close(); }
    bool EndArray(rapidjson::SizeType count) { return count <= limits::listItems && close(); }

    bool Key(const char* text, rapidjson::SizeType size, bool /*copy*/) {
        const std::string_view name(text, size);
        if (isInside(Field::use)) {
            meter_ = name;
            return true;
        }
        const auto place = static_cast<std::size_t>(std::ranges::find(bodyFieldNames, name) - bodyFieldNames.begin());
        if (place == bodyFieldNames.size() || given_[place]) {
            return false;
        }
        given_[place] = true;
        field_ = static_cast<Field>(place);
        return true;
    }

    bool RawNumber(const char* text, rapidjson::SizeType size, bool /*copy*/) {
        if (!isInside(Field::use)) {
            return false;
        }
        Checks checks;
        addMeterUse(checks, request_.demands.use, meter_, parseWholeNumber({text, size}));
        return checks.passed();
    }

    bool String(const char* start, rapidjson::SizeType size, bool /*copy*/) {
        const std::string_view text(start, size);
        if (!isPlainText(text)) {
            return false;
        }
        if (isInside(Field::scopes)) {
            request_.demands.scopes.emplace_back(text);
            return true;
        }
        return depth_ == 1 && setField(text);
    }
    // NOLINTEND(readability-identifier-naming)

private:
    [[nodiscard]] bool isInside(Field field) const { return depth_ == 2 && field_ == field; }

    bool close() {
        --depth_;
        return true;
    }

    bool setField(std::string_view text) {
        VerifyRequest& demands = request_.demands;
        switch (field_) {
        case Field::key:
            demands.key = text;
            return true;
        case Field::product:
            demands.product = text;
            return true;
        case Field::feature:
            demands.feature = text;
            return true;
        case Field::ip:
            demands.ip = text;
            return parseIpAddress(demands.ip).has_value();
        case Field::tenant:
            request_.subject.tenant = text;
            return true;
        case Field::keyId:
            request_.subject.keyId = KeyId::parse(text);
            return request_.subject.keyId.has_value();
        case Field::scopes:
        case Field::use:
            break;
        }
        return false;
    }

    void clear() {
        VerifyRequest& demands = request_.demands;
        for (std::string* text :
             {&demands.key, &demands.product, &demands.feature, &demands.ip, &request_.subject.tenant}) {
            text->clear();
        }
        demands.scopes.clear();
        demands.use.clear();
        demands.isCheck = false;
        demands.isCounted = true;
        request_.subject.keyId.reset();
        given_.reset();
        depth_ = 0;
    }

    std::string text_; ///< The reader decodes strings in their place.
    rapidjson::Reader reader_;
    CheckRequest request_;
    std::bitset<bodyFieldNames.size()> given_;
    Field field_ = Field::key;
    int depth_ = 0;
    std::string_view meter_;
};

PlainBodyReader::PlainBodyReader() : parser_(std::make_unique<Parser>()) {}

PlainBodyReader::~PlainBodyReader() = default;

VerifyRequest* PlainBodyReader::readVerify(std::string_view body) {
    using enum Parser::Field;
    CheckRequest* read = parser_->read(body);
    return read != nullptr && parser_->has(key) && !parser_->has(tenant) && !parser_->has(keyId) ? &read->demands
                                                                                                 : nullptr;
}

CheckRequest* PlainBodyReader::readCheck(std::string_view body) {
    using enum Parser::Field;
    CheckRequest* read = parser_->read(body);
    if (read == nullptr || parser_->has(tenant) == parser_->has(keyId) || parser_->has(key) || parser_->has(scopes) ||
        parser_->has(ip)) {
        return nullptr;
    }
    read->demands = asCheck(std::move(read->demands));
    return read;
}

bool PlainBodyReader::namedUse() const {
    return parser_->has(Parser::Field::use);
}

} // namespace tenantctl
