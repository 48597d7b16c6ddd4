#include "core/keys/secret.hpp"

#include "core/base/crypto.hpp"
#include "core/base/text.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

constexpr std::string_view marker = "bp_";

bool hasKeyForm(std::string_view text, std::size_t length) {
    const auto isBase64 = [](char character) {
        return isAlphanumeric(character) || character == '-' || character == '_' || character == '+' ||
               character == '/';
    };
    return text.size() == length && text.starts_with(marker) && std::ranges::all_of(text, isBase64);
}

} // namespace

std::string newKeyPlaintext() {
    return std::string(marker) + toBase64(randomBytes(16), Base64::urlSafe);
}

bool isKeyPlaintext(std::string_view text) {
    return hasKeyForm(text, keyLength);
}

bool isKeyPrefix(std::string_view text) {
    return hasKeyForm(text, prefixLength);
}

} // namespace tenantctl
