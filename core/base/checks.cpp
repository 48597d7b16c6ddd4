#include "core/base/checks.hpp"

#include "core/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

bool isLowerOrDigit(char character) {
    return isDigit(character) || (character >= 'a' && character <= 'z');
}

bool holdsCleanText(const Json& value) {
    return isCleanText(value.name()) && isCleanText(value.text()) && std::ranges::all_of(value.items(), holdsCleanText);
}

} // namespace

bool isSlug(std::string_view text) {
    return text.size() >= 3 && text.size() <= 40 && text.front() != '-' && text.back() != '-' &&
           std::ranges::all_of(text, [](char character) { return isLowerOrDigit(character) || character == '-'; });
}

void Checks::fail(std::string_view field, std::string message) {
    problems_.push_back({std::string(field), std::move(message)});
}

void Checks::require(bool holds, std::string_view field, std::string_view message) {
    if (!holds) {
        fail(field, std::string(message));
    }
}

void Checks::text(std::string_view field, std::string_view value, std::size_t longest) {
    if (!isCleanText(value)) {
        fail(field, "must be valid UTF-8 without NUL");
    } else if (const std::size_t length = countCharacters(value); length > longest) {
        fail(field, fmt::format("must be at most {} characters, not {}", longest, length));
    }
}

void Checks::requiredText(std::string_view field, std::string_view value, std::size_t longest) {
    require(!value.empty(), field, "must not be empty");
    text(field, value, longest);
}

void Checks::texts(std::string_view field, const std::vector<std::string>& values) {
    if (values.size() > limits::listItems) {
        fail(field, fmt::format("must have at most {} items, not {}", limits::listItems, values.size()));
        return;
    }
    for (const std::string& value : values) {
        require(!value.empty(), field, "must not have an empty item");
        text(field, value);
    }
}

void Checks::slug(std::string_view field, std::string_view value) {
    if (!isSlug(value)) {
        fail(field, "must be 3 to 40 lower-case letters, digits or inner hyphens, not " + quote(value));
    }
}

void Checks::identifier(std::string_view field, std::string_view value) {
    const auto allowed = [](char character) {
        return isLowerOrDigit(character) || character == '-' || character == '_' || character == '.';
    };
    if (value.empty() || value.size() > 64 || !isLowerOrDigit(value.front()) || !std::ranges::all_of(value, allowed)) {
        fail(field,
             "must be 1 to 64 lower-case letters, digits, '-', '_' or '.', starting with a letter or digit, not " +
                 quote(value));
    }
}

std::string Checks::object(std::string_view field, const Json& value) {
    std::string text = value.dump();
    if (!value.is(Json::Kind::object)) {
        fail(field, "must be a JSON object");
    } else if (!holdsCleanText(value)) {
        fail(field, "must be valid UTF-8 without NUL");
    } else if (text.size() > limits::objectBytes) {
        fail(field, fmt::format("must be at most {} bytes, not {}", limits::objectBytes, text.size()));
    } else if (value.depth() > limits::objectDepth) {
        fail(field, fmt::format("must be nested at most {} levels deep", limits::objectDepth));
    }
    return text;
}

void Checks::pageSize(std::int64_t limit) {
    if (limit < 1 || limit > limits::page) {
        fail("limit", fmt::format("must be from 1 to {}", limits::page));
    }
}

void Checks::finish() {
    if (!problems_.empty()) {
        throw Error(std::exchange(problems_, {}));
    }
}

} // namespace tenantctl
