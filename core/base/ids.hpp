#pragma once

#include <array>
#include <bit>
#include <compare>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>

namespace tenantctl {

using UuidBytes = std::array<std::uint8_t, 16>;

UuidBytes randomUuid();
std::optional<UuidBytes> parseUuid(std::string_view text);
std::array<char, 36> formatUuid(const UuidBytes& bytes);

/// A UUID that cannot be mistaken for the id of another kind of thing.
template <class Tag> struct Id {
    UuidBytes bytes{};

    static Id random() { return {randomUuid()}; }

    static std::optional<Id> parse(std::string_view text) {
        const auto parsed = parseUuid(text);
        return parsed ? std::optional(Id{*parsed}) : std::nullopt;
    }

    [[nodiscard]] std::string str() const {
        const auto text = formatUuid(bytes);
        return {text.data(), text.size()};
    }

    auto operator<=>(const Id&) const = default;

    /// With a constant size this compiles to two comparisons of words. The default makes a call.
    bool operator==(const Id& other) const { return std::memcmp(bytes.data(), other.bytes.data(), sizeof bytes) == 0; }
};

using TenantId = Id<struct TenantTag>;
using ProjectId = Id<struct ProjectTag>;
using KeyId = Id<struct KeyTag>;
using TokenId = Id<struct TokenTag>;

/// Events are numbered 1, 2, 3 in commit order, and readers count on that arithmetic.
using EventId = std::int64_t;

} // namespace tenantctl

template <class Tag> struct std::hash<tenantctl::Id<Tag>> {
    std::size_t operator()(const tenantctl::Id<Tag>& id) const noexcept {
        // Most of the bits are random already, and every verify hashes several ids.
        const auto [first, second] = std::bit_cast<std::array<std::uint64_t, 2>>(id.bytes);
        return (first * 0x9E3779B97F4A7C15U) + second;
    }
};
