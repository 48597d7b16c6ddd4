#include "core/base/crypto.hpp"

#include "core/base/error.hpp"

#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <sodium.h>

#include <algorithm>
#include <bit>
#include <memory>

namespace tenantctl {
namespace {

void startSodium() {
    static const bool started = sodium_init() >= 0;
    if (!started) {
        throw Error(ErrorCode::internal, "libsodium did not start");
    }
}

// libsodium's hex functions run in constant time, which ids do not need and bulk reads would pay for.
constexpr std::string_view hexDigits = "0123456789abcdef";
constexpr std::uint8_t notHex = 0xff;
constexpr auto hexValues = [] {
    std::array<std::uint8_t, 256> values{};
    values.fill(notHex);
    for (std::uint8_t value = 0; value < 16; ++value) {
        values.at(static_cast<unsigned char>(hexDigits[value])) = value;
        values.at(static_cast<unsigned char>("0123456789ABCDEF"[value])) = value;
    }
    return values;
}();

} // namespace

Bytes asBytes(std::string_view text) {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

void fillRandom(std::span<std::uint8_t> out) {
    startSodium();
    randombytes_buf(out.data(), out.size());
}

std::string randomBytes(std::size_t count) {
    std::string bytes(count, '\0');
    fillRandom({reinterpret_cast<std::uint8_t*>(bytes.data()), count});
    return bytes;
}

Digest sha256(std::string_view text) {
    // Looking the algorithm up costs more than hashing an event, so it is done once.
    static const EVP_MD* const algorithm = EVP_MD_fetch(nullptr, "SHA256", nullptr);
    Digest digest{};
    if (EVP_Digest(text.data(), text.size(), digest.data(), nullptr, algorithm, nullptr) != 1) {
        throw Error(ErrorCode::internal, "OpenSSL offers no SHA-256");
    }
    return digest;
}

Digest hmacSha256(std::string_view key, std::string_view text) {
    Digest mac{};
    if (HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()), asBytes(text).data(), text.size(), mac.data(),
             nullptr) == nullptr) {
        throw Error(ErrorCode::internal, "OpenSSL offers no HMAC-SHA256");
    }
    return mac;
}

void blake2b(std::span<std::uint8_t> out, std::string_view text, Bytes key) {
    startSodium();
    crypto_generichash(out.data(), out.size(), asBytes(text).data(), text.size(), key.data(), key.size());
}

ShortHash shortHash(std::string_view text, const ShortHashKey& key) {
    std::array<std::uint8_t, crypto_shorthash_siphashx24_BYTES> hash{};
    crypto_shorthash_siphashx24(hash.data(), asBytes(text).data(), text.size(), key.data());
    return std::bit_cast<ShortHash>(hash);
}

bool equalInConstantTime(Bytes left, Bytes right) {
    return left.size() == right.size() && sodium_memcmp(left.data(), right.data(), left.size()) == 0;
}

void writeHex(Bytes bytes, char* out) {
    for (const std::uint8_t byte : bytes) {
        *out++ = hexDigits[byte >> 4U];
        *out++ = hexDigits[byte & 0xfU];
    }
}

std::string toHex(Bytes bytes) {
    std::string hex(bytes.size() * 2, '\0');
    writeHex(bytes, hex.data());
    return hex;
}

bool fromHex(std::string_view hex, std::span<std::uint8_t> out) {
    if (hex.size() != out.size() * 2) {
        return false;
    }
    unsigned seen = 0;
    for (std::size_t index = 0; index < out.size(); ++index) {
        const unsigned high = hexValues[static_cast<unsigned char>(hex[2 * index])];
        const unsigned low = hexValues[static_cast<unsigned char>(hex[(2 * index) + 1])];
        seen |= high | low;
        out[index] = static_cast<std::uint8_t>((high << 4U) | low);
    }
    return seen != notHex;
}

std::optional<Digest> parseDigest(std::string_view hex) {
    Digest digest{};
    return fromHex(hex, digest) ? std::optional(digest) : std::nullopt;
}

std::string toBase64(std::string_view bytes, Base64 alphabet) {
    const int variant = alphabet == Base64::urlSafe ? sodium_base64_VARIANT_URLSAFE_NO_PADDING
                                                    : sodium_base64_VARIANT_ORIGINAL_NO_PADDING;
    std::string text(sodium_base64_encoded_len(bytes.size(), variant), '\0');
    sodium_bin2base64(text.data(), text.size(), asBytes(bytes).data(), bytes.size(), variant);
    text.pop_back();
    return text;
}

std::optional<std::string> fromBase64(std::string_view text) {
    std::string standard(text.substr(0, text.find_last_not_of('=') + 1));
    std::ranges::replace(standard, '-', '+');
    std::ranges::replace(standard, '_', '/');
    // libsodium reads bytes past ASCII as "/" where char is signed.
    if (std::ranges::any_of(asBytes(standard), [](std::uint8_t byte) { return byte >= 0x80; })) {
        return std::nullopt;
    }
    std::string bytes(standard.size(), '\0');
    std::size_t length = 0;
    if (sodium_base642bin(reinterpret_cast<unsigned char*>(bytes.data()), bytes.size(), standard.data(),
                          standard.size(), nullptr, &length, nullptr, sodium_base64_VARIANT_ORIGINAL_NO_PADDING) != 0) {
        return std::nullopt;
    }
    bytes.resize(length);
    return bytes;
}

} // namespace tenantctl
