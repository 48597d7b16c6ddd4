#pragma once

#include "core/base/ids.hpp"

#include <array>
#include <atomic>
#include <cstdint>

namespace tenantctl {

/// Counts what a cache has invalidated, so that a thread can tell without a lock whether its own copy of something
/// still stands. Tenants and prefixes share a fixed number of counts: a change ends a few other copies too, but not
/// all.
class ChangeCounts {
public:
    /// The counts that a copy depends on, and their sum when it was made. Counts only rise.
    struct Stamp {
        std::uint64_t sum = 0;
        std::uint16_t ofTenant = 0;
        std::uint16_t ofPrefix = 0;
    };

    void noteEverything() { ++everything_; }
    void noteTenant(TenantId id) { ++counts_.at(placeOf(id)); }
    void notePrefix(std::uint64_t packed) { ++counts_.at(placeOf(packed)); }

    [[nodiscard]] Stamp stamp(TenantId tenant = {}, std::uint64_t packedPrefix = 0) const {
        Stamp made{.ofTenant = placeOf(tenant), .ofPrefix = placeOf(packedPrefix)};
        made.sum = sumOf(made);
        return made;
    }

    [[nodiscard]] bool holds(const Stamp& stamp) const { return sumOf(stamp) == stamp.sum; }

private:
    static constexpr unsigned placeBits = 9;

    static std::uint16_t placeOf(std::uint64_t name) {
        constexpr std::uint64_t goldenRatio = 0x9e37'79b9'7f4a'7c15; // It spreads every bit of the name to the top.
        return static_cast<std::uint16_t>((name * goldenRatio) >> (64 - placeBits));
    }
    static std::uint16_t placeOf(TenantId id) { return placeOf(std::hash<TenantId>{}(id)); }

    [[nodiscard]] std::uint64_t sumOf(const Stamp& stamp) const {
        return everything_ + counts_.at(stamp.ofTenant) + counts_.at(stamp.ofPrefix);
    }

    std::atomic<std::uint64_t> everything_ = 0;
    std::array<std::atomic<std::uint64_t>, std::size_t{1} << placeBits> counts_{};
};

} // namespace tenantctl
