#include "core/base/numbers.hpp"

#include "core/base/text.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

constexpr std::size_t digitsInGroup = 3;

bool isAllDigits(std::string_view text) {
    return !text.empty() && std::ranges::all_of(text, isDigit);
}

/// None unless each mark has three digits after it, and the first at most three before it.
std::optional<std::string> withoutGroupMarks(std::string_view number) {
    const std::size_t wholeEnd = std::min(number.find('.'), number.size());
    const std::size_t firstDigit = number.starts_with('-') ? 1 : 0;
    if (number.find_first_of(",_") == std::string_view::npos) {
        return std::string(number);
    }
    std::string plain(number.substr(0, firstDigit));
    for (std::size_t at = firstDigit; at < wholeEnd; ++at) {
        const bool isMark = number[at] == ',' || number[at] == '_';
        if (isMark != ((wholeEnd - at) % (digitsInGroup + 1) == 0) ||
            (at == firstDigit && (isMark || number[at] == '0'))) {
            return std::nullopt;
        }
        plain.append(isMark ? 0 : 1, number[at]);
    }
    return plain.append(number.substr(wholeEnd));
}

} // namespace

std::optional<std::int64_t> parseWholeNumber(std::string_view spelling) {
    if (const auto plain = parseInteger(spelling)) {
        return plain;
    }
    constexpr std::int64_t largestExponent = 400;
    const std::size_t mark = spelling.find_first_of("eE");
    std::string_view power = mark == std::string_view::npos ? "0" : spelling.substr(mark + 1);
    power.remove_prefix(power.starts_with('+') ? 1 : 0);
    const auto exponent = parseInteger(power);
    const bool isNegative = spelling.starts_with('-');
    const std::string_view mantissa = spelling.substr(0, mark).substr(isNegative ? 1 : 0);
    const std::size_t point = mantissa.find('.');
    const std::string_view whole = mantissa.substr(0, point);
    const std::string_view fraction = point == std::string_view::npos ? "0" : mantissa.substr(point + 1);
    if (!exponent || *exponent > largestExponent || *exponent < -largestExponent || !isAllDigits(whole) ||
        !isAllDigits(fraction)) {
        return std::nullopt;
    }
    std::string digits = std::string(whole).append(fraction);
    const auto wholeDigits = static_cast<std::size_t>(std::max<std::int64_t>(std::ssize(whole) + *exponent, 0));
    if (digits.find_first_not_of('0', wholeDigits) != std::string::npos) {
        return std::nullopt;
    }
    digits.resize(wholeDigits, '0');
    return parseInteger((isNegative ? "-0" : "0") + digits);
}

std::optional<std::int64_t> parseAmount(std::string_view text) {
    text = trim(text);
    const std::size_t suffix = text.empty() ? std::string_view::npos : std::string_view("kKmMbB").find(text.back());
    const bool hasSuffix = suffix != std::string_view::npos;
    const auto number = withoutGroupMarks(hasSuffix ? trim(text.substr(0, text.size() - 1)) : text);
    if (!number) {
        return std::nullopt;
    }
    if (hasSuffix) {
        return parseWholeNumber(*number + "e" + std::to_string(digitsInGroup * (suffix / 2 + 1)));
    }
    return number->find_first_of("eE") == std::string::npos ? parseInteger(*number) : parseWholeNumber(*number);
}

std::string withGroupedDigits(std::string_view text) {
    std::string grouped;
    while (!text.empty()) {
        const auto isInWord = [](char one) { return isAlphanumeric(one) || one == '_' || one == '.'; };
        const auto length = static_cast<std::size_t>(std::ranges::find_if_not(text, isInWord) - text.begin());
        const std::string_view word = text.substr(0, std::max<std::size_t>(length, 1));
        const bool isNumber = isAllDigits(word);
        for (std::size_t at = 0; at < word.size(); ++at) {
            grouped.append(isNumber && at > 0 && (word.size() - at) % digitsInGroup == 0 ? "," : "") += word[at];
        }
        text.remove_prefix(word.size());
    }
    return grouped;
}

} // namespace tenantctl
