#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace tenantctl {

using Bytes = std::span<const std::uint8_t>;
using Digest = std::array<std::uint8_t, 32>;

Bytes asBytes(std::string_view text);

void fillRandom(std::span<std::uint8_t> out);
std::string randomBytes(std::size_t count);

Digest sha256(std::string_view text);
Digest hmacSha256(std::string_view key, std::string_view text);

/// BLAKE2b with an output of 16 to 64 bytes, keyed unless `key` is empty.
void blake2b(std::span<std::uint8_t> out, std::string_view text, Bytes key = {});

struct ShortHash {
    std::uint64_t first = 0;
    std::uint64_t second = 0;

    bool operator==(const ShortHash&) const = default;
};

using ShortHashKey = std::array<std::uint8_t, 16>;

/// SipHash with an output of 128 bits. On short text it is several times as fast as BLAKE2b, but needs a secret key.
ShortHash shortHash(std::string_view text, const ShortHashKey& key);

bool equalInConstantTime(Bytes left, Bytes right);

/// Writes two characters a byte.
void writeHex(Bytes bytes, char* out);
std::string toHex(Bytes bytes);

/// False unless `hex` fills `out` exactly.
[[nodiscard]] bool fromHex(std::string_view hex, std::span<std::uint8_t> out);
std::optional<Digest> parseDigest(std::string_view hex);

enum class Base64 : std::uint8_t { standard, urlSafe };

/// Without padding.
std::string toBase64(std::string_view bytes, Base64 alphabet);

/// Reads either alphabet, padded or not.
std::optional<std::string> fromBase64(std::string_view text);

} // namespace tenantctl
