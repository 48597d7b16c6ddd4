#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tenantctl {

/// True for UTF-8 without NUL: what Postgres can keep whole.
bool isCleanText(std::string_view text);

/// Replaces NUL and invalid bytes with U+FFFD.
std::string repairUtf8(std::string_view text);

std::size_t countCharacters(std::string_view utf8);
std::string_view firstCharacters(std::string_view utf8, std::size_t count);

/// Unicode case folding, so that a search gives the same answer under every database locale.
std::string foldCase(std::string_view utf8);

/// Spells out control characters and direction overrides, so that text cannot steer a terminal or forge a log line.
std::string printable(std::string_view text);

/// The same, but line breaks and tabs stay.
std::string printableLines(std::string_view text);

/// Escapes the characters that JSON permits raw but that a terminal acts on. The JSON value stays the same.
std::string printableJson(std::string json);

/// A user's value as it appears in a message: in quotes, printable and short.
std::string quote(std::string_view text);

std::string_view trim(std::string_view text);
std::string lowerAscii(std::string_view text);
bool equalsIgnoringCase(std::string_view left, std::string_view right);

constexpr bool isDigit(char character) {
    return character >= '0' && character <= '9';
}

constexpr bool isAlphanumeric(char character) {
    return isDigit(character) || (character >= 'a' && character <= 'z') || (character >= 'A' && character <= 'Z');
}

/// Makes room once, where a chain of `+=` would do so for each part. For text that every request needs.
template <class... Parts> [[gnu::always_inline]] inline void appendAll(std::string& out, const Parts&... parts) {
    const std::array<std::string_view, sizeof...(parts)> views{parts...};
    std::size_t end = out.size();
    out.append((std::string_view(parts).size() + ...), '\0');
#pragma GCC unroll 8
    for (const std::string_view view : views) {
        std::char_traits<char>::copy(out.data() + end, view.data(), view.size());
        end += view.size();
    }
}

void appendNumber(std::string& out, std::int64_t number);

std::vector<std::string> split(std::string_view text, std::string_view separators);
std::string join(const std::vector<std::string>& parts, std::string_view separator);
bool contains(const std::vector<std::string>& list, std::string_view value);
std::optional<std::int64_t> parseInteger(std::string_view text);

/// "1 key", "2 keys".
std::string plural(std::int64_t count, std::string_view noun);

} // namespace tenantctl
