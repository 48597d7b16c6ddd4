#include "core/base/masking.hpp"

#include "core/base/text.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

/// Hides all but the first `shown` characters of each long run of base64 that follows `marker`.
void maskAfter(std::string& text, std::string_view marker, std::size_t shown) {
    constexpr std::size_t shortestSecret = 16;
    const auto inSecret = [](char character) {
        return isAlphanumeric(character) || std::string_view("-_+/%").find(character) != std::string_view::npos;
    };
    for (auto at = text.find(marker); at != std::string::npos; at = text.find(marker, at + 1)) {
        const std::size_t start = at + marker.size();
        std::size_t end = start;
        while (end < text.size() && inSecret(text[end])) {
            ++end;
        }
        if (end - start >= shortestSecret) {
            text.replace(start + shown, end - start - shown, "***");
        }
    }
}

void maskPasswords(std::string& text) {
    // Each word is looked at once, however many URLs it seems to hold.
    for (auto at = text.find("://"); at != std::string::npos; at = text.find("://", text.find_first_of(" \n", at))) {
        const std::size_t start = at + 3;
        const auto word = std::string_view(text).substr(start, text.find_first_of(" \n", start) - start);
        const auto colon = word.find(':');
        if (const auto sign = word.rfind('@'); sign != std::string_view::npos && colon < sign) {
            text.replace(start + colon + 1, sign - colon - 1, "***");
        }
    }
    constexpr std::string_view keyword = "password=";
    for (auto at = text.find(keyword); at != std::string::npos; at = text.find(keyword, at + 1)) {
        const std::size_t start = at + keyword.size();
        text.replace(start, std::min(text.find_first_of(" &\"\n", start), text.size()) - start, "***");
    }
}

} // namespace

std::string maskSecrets(std::string text) {
    const auto isInMarker = [](char character) { return character == '_' || character == ':' || character == '='; };
    if (std::ranges::none_of(text, isInMarker)) {
        return text; // Most of what is logged.
    }
    maskAfter(text, "bp_", 8);
    maskAfter(text, "tctl_", 0);
    maskAfter(text, "whsec_", 0);
    for (const char* ofStripeKey : {"sk_live_", "sk_test_", "rk_live_", "rk_test_"}) {
        maskAfter(text, ofStripeKey, 0);
    }
    maskPasswords(text);
    return text;
}

} // namespace tenantctl
