#include "core/base/text.hpp"

#include "core/base/masking.hpp"

#include <fmt/core.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <memory>

namespace tenantctl {
namespace {

constexpr std::int32_t invalidByte = -1;

/// Calls `visit(codePoint, bytes)` for each character; a byte that is not UTF-8 comes as `invalidByte`.
template <class Visit> void forEachCharacter(std::string_view text, Visit visit) {
    while (!text.empty()) {
        std::int32_t codePoint = static_cast<unsigned char>(text.front());
        utf8proc_ssize_t length = 1;
        if (codePoint >= 0x80) {
            length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                      static_cast<utf8proc_ssize_t>(text.size()), &codePoint);
        }
        const auto bytes = text.substr(0, length < 0 ? 1 : static_cast<std::size_t>(length));
        visit(length < 0 ? invalidByte : codePoint, bytes);
        text.remove_prefix(bytes.size());
    }
}

bool steersTerminal(std::int32_t codePoint) {
    const bool control = codePoint < 0x20 || (codePoint >= 0x7f && codePoint <= 0x9f);
    const bool reorders = (codePoint >= 0x2028 && codePoint <= 0x202e) || (codePoint >= 0x2066 && codePoint <= 0x2069);
    return control || reorders;
}

/// Nearly all text is, and needs no decoding.
bool isPlainAscii(std::string_view text) {
    return std::ranges::all_of(text, [](char byte) { return byte >= ' ' && byte <= '~'; });
}

bool startsCharacter(char byte) {
    return (static_cast<unsigned char>(byte) & 0xc0U) != 0x80U;
}

char toLower(char character) {
    return character >= 'A' && character <= 'Z' ? static_cast<char>(character - 'A' + 'a') : character;
}

} // namespace

bool isCleanText(std::string_view text) {
    if (isPlainAscii(text)) {
        return true;
    }
    bool clean = true;
    forEachCharacter(text, [&](std::int32_t codePoint, std::string_view) { clean = clean && codePoint > 0; });
    return clean;
}

std::string repairUtf8(std::string_view text) {
    if (isPlainAscii(text)) {
        return std::string(text);
    }
    std::string repaired;
    forEachCharacter(
        text, [&](std::int32_t codePoint, std::string_view bytes) { repaired += codePoint > 0 ? bytes : "\uFFFD"; });
    return repaired;
}

std::size_t countCharacters(std::string_view utf8) {
    return static_cast<std::size_t>(std::ranges::count_if(utf8, startsCharacter));
}

std::string_view firstCharacters(std::string_view utf8, std::size_t count) {
    for (std::size_t at = 0; at < utf8.size(); ++at) {
        if (startsCharacter(utf8[at]) && count-- == 0) {
            return utf8.substr(0, at);
        }
    }
    return utf8;
}

std::string foldCase(std::string_view utf8) {
    const std::string repaired = repairUtf8(utf8);
    const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> folded(
        utf8proc_NFKC_Casefold(reinterpret_cast<const utf8proc_uint8_t*>(repaired.c_str())), std::free);
    return folded ? reinterpret_cast<const char*>(folded.get()) : repaired;
}

std::string printable(std::string_view text) {
    if (isPlainAscii(text)) {
        return std::string(text);
    }
    std::string shown;
    forEachCharacter(text, [&](std::int32_t codePoint, std::string_view bytes) {
        if (codePoint == '\n') {
            shown += "\\n";
        } else if (codePoint == '\t') {
            shown += "\\t";
        } else if (!steersTerminal(codePoint)) {
            shown += bytes;
        } else if (bytes.size() == 1) {
            shown += fmt::format("\\x{:02x}", static_cast<unsigned char>(bytes.front()));
        } else {
            shown += fmt::format("\\u{:04x}", codePoint);
        }
    });
    return shown;
}

std::string printableLines(std::string_view text) {
    const auto stays = [](char byte) { return (byte >= ' ' && byte <= '~') || byte == '\n' || byte == '\t'; };
    std::string shown;
    shown.reserve(text.size());
    for (const auto* next = text.begin(); next != text.end();) {
        const auto* doubtful = std::find_if_not(next, text.end(), stays);
        shown.append(next, doubtful);
        next = std::find_if(doubtful, text.end(), stays);
        shown += printable({doubtful, next});
    }
    return shown;
}

std::string printableJson(std::string json) {
    const auto lacks = [&](char firstByte) { return json.find(firstByte) == std::string::npos; };
    if (lacks('\x7f') && lacks('\xc2') && lacks('\xe2')) {
        return json;
    }
    std::string shown;
    forEachCharacter(json, [&](std::int32_t codePoint, std::string_view bytes) {
        if (codePoint >= 0x7f && steersTerminal(codePoint)) {
            shown += fmt::format("\\u{:04X}", codePoint);
        } else {
            shown += bytes;
        }
    });
    return shown;
}

std::string quote(std::string_view text) {
    constexpr std::size_t longest = 80;
    // Masking comes first: a secret cut in half would no longer be recognised.
    const std::string masked = maskSecrets(std::string(text.substr(0, 16 * longest)));
    const std::string_view start = firstCharacters(masked, longest);
    return "\"" + printable(start) + (start.size() < masked.size() ? "...\"" : "\"");
}

std::string_view trim(std::string_view text) {
    constexpr std::string_view blanks = " \t\r\n";
    const auto first = text.find_first_not_of(blanks);
    return first == std::string_view::npos ? "" : text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

std::string lowerAscii(std::string_view text) {
    std::string lower(text);
    std::ranges::transform(lower, lower.begin(), toLower);
    return lower;
}

bool equalsIgnoringCase(std::string_view left, std::string_view right) {
    return left == right ||
           std::ranges::equal(left, right, [](char one, char other) { return toLower(one) == toLower(other); });
}

void appendNumber(std::string& out, std::int64_t number) {
    std::array<char, 20> digits{};
    const char* end = std::to_chars(digits.begin(), digits.end(), number).ptr;
    out.append(digits.data(), static_cast<std::size_t>(end - digits.data()));
}

std::vector<std::string> split(std::string_view text, std::string_view separators) {
    std::vector<std::string> parts;
    while (!text.empty()) {
        const std::size_t end = std::min(text.find_first_of(separators), text.size());
        if (end > 0) {
            parts.emplace_back(text.substr(0, end));
        }
        text.remove_prefix(std::min(end + 1, text.size()));
    }
    return parts;
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
    std::string joined;
    for (const std::string& part : parts) {
        joined += &part == parts.data() ? "" : separator;
        joined += part;
    }
    return joined;
}

bool contains(const std::vector<std::string>& list, std::string_view value) {
    return std::ranges::find(list, value) != list.end();
}

std::optional<std::int64_t> parseInteger(std::string_view text) {
    std::int64_t value = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
    return error == std::errc{} && end == text.end() ? std::optional(value) : std::nullopt;
}

std::string plural(std::int64_t count, std::string_view noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

} // namespace tenantctl
