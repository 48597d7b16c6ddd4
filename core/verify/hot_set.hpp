#pragma once

#include "core/base/crypto.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <string_view>
#include <vector>

namespace tenantctl {

/// A table of fixed size for one thread, in which each new value replaces the oldest once it is full.
///
/// Names may be secrets, so it keeps only their hashes, under a key that never leaves the process. Those are long
/// enough to stand for the secret, and nobody can aim names at one bucket.
template <class Value> class HotSet {
public:
    explicit HotSet(std::size_t capacity)
        : capacity_(capacity), buckets_(std::bit_ceil(std::max<std::size_t>(2 * capacity / waysInBucket, 1))) {
        fillRandom(key_);
        entries_.reserve(capacity); // The system supplies the memory only when it is used.
    }

    /// Names of different kinds never meet.
    [[nodiscard]] ShortHash hashOf(std::string_view name, std::uint8_t kind = 0) const {
        ShortHashKey key = key_;
        key.front() ^= kind;
        return shortHash(name, key);
    }

    [[nodiscard]] Value* find(const ShortHash& hash) {
        for (const Way& way : bucketOf(hash)) {
            if (way.mark == markOf(hash) && entries_[way.entry].hash == hash) {
                return &entries_[way.entry].value;
            }
        }
        return nullptr;
    }

    Value& put(const ShortHash& hash, Value value) {
        if (Value* known = find(hash)) {
            return *known = std::move(value);
        }
        if (entries_.size() < capacity_) {
            entries_.emplace_back();
        }
        // A way whose entry has been replaced finds nothing any more, and is among the first to be pushed out.
        Ways& ways = bucketOf(hash);
        std::shift_right(ways.begin(), ways.end(), 1);
        ways.front() = {markOf(hash), static_cast<std::uint32_t>(next_)};
        Entry& entry = entries_[next_] = {hash, std::move(value)};
        next_ = (next_ + 1) % capacity_;
        return entry.value;
    }

private:
    static constexpr std::size_t waysInBucket = 8;
    static constexpr std::size_t cacheLine = 64;

    struct Way {
        std::uint32_t mark = 0; ///< A part of the hash, or zero while it is empty.
        std::uint32_t entry = 0;
    };

    struct alignas(cacheLine) Ways : std::array<Way, waysInBucket> {};

    struct Entry {
        ShortHash hash;
        Value value;
    };

    static std::uint32_t markOf(const ShortHash& hash) { return static_cast<std::uint32_t>(hash.second) | 1U; }
    Ways& bucketOf(const ShortHash& hash) { return buckets_[hash.first & (buckets_.size() - 1)]; }

    std::size_t capacity_;
    ShortHashKey key_{};
    std::vector<Ways> buckets_;
    std::vector<Entry> entries_;
    std::size_t next_ = 0;
};

} // namespace tenantctl
