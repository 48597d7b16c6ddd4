#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace tenantctl {

/// The defaults are the contract's.
struct Argon2Cost {
    std::uint32_t time = 1;
    std::uint32_t memoryKib = 64 * 1024;
    std::uint32_t lanes = 4;

    bool operator==(const Argon2Cost&) const = default;

    /// What a guess costs an attacker, near enough to rank two settings.
    [[nodiscard]] std::uint64_t work() const { return std::uint64_t{time} * memoryKib; }

    /// Says why these parameters are invalid or would exhaust a server, if they would.
    [[nodiscard]] std::optional<std::string> objection() const;
};

/// `argon2id|salt|hash`, or with other parameters `argon2id,t=2,m=65536,p=4|salt|hash`.
struct StoredHash {
    Argon2Cost cost;
    std::string salt;
    std::string digest;

    static StoredHash compute(std::string_view plaintext, Argon2Cost cost, std::string salt);

    /// Throws unless the text is a hash that is safe to check.
    static StoredHash parse(std::string_view text);

    [[nodiscard]] std::string str() const;
    [[nodiscard]] bool matches(std::string_view plaintext) const;
};

} // namespace tenantctl
