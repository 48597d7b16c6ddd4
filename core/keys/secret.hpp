#pragma once

#include <string>
#include <string_view>

namespace tenantctl {

constexpr std::size_t keyLength = 25;
constexpr std::size_t prefixLength = 11;

/// `bp_` and 16 random bytes in URL-safe base64.
std::string newKeyPlaintext();

/// Either base64 alphabet is accepted.
bool isKeyPlaintext(std::string_view text);
bool isKeyPrefix(std::string_view text);

inline std::string_view prefixOf(std::string_view plaintext) {
    return plaintext.substr(0, prefixLength);
}

} // namespace tenantctl
