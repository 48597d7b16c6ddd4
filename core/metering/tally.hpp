#pragma once

#include "core/model/usage.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <array>
#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

namespace tenantctl {

/// The counts that a server has not written yet. A million keys may each have one, so they are kept small.
class Tally {
public:
    /// Keys are spread over these, so that they can be written a few at a time.
    static constexpr std::size_t shards = 256;

    struct Entry {
        Instant time;
        TenantId tenantId;
        KeyId keyId;
        std::string_view product;
        std::string_view outcome;
        std::string_view meter;
        std::int64_t used = 0;
    };

    /// Counts one verify. False if there is no room for it.
    bool add(const Entry& entry);

    [[nodiscard]] std::size_t size();

    /// These remove what they return, in no order.
    std::vector<UsageCount> takeTenantHours();
    std::vector<UsageCount> takeKeyDays(std::size_t shard);

private:
    /// A product, an outcome and a meter.
    using Topic = std::tuple<std::string, std::string, std::string>;
    using TopicView = std::tuple<std::string_view, std::string_view, std::string_view>;

    struct Cell {
        TenantId tenantId;
        KeyId keyId;
        std::int32_t hour = 0; ///< Since 1970.
        std::uint32_t topic = 0;

        bool operator==(const Cell&) const = default;
    };

    struct CellHash {
        std::size_t operator()(const Cell& cell) const;
    };

    struct Sums {
        std::int64_t verifies = 0;
        std::int64_t used = 0;
    };

    using Cells = boost::unordered_flat_map<Cell, Sums, CellHash>;

    std::uint32_t topicOf(const TopicView& topic);
    static bool addTo(Cells& cells, std::size_t room, const Cell& cell, std::int64_t used);
    std::vector<UsageCount> take(Cells& cells);

    std::mutex mutex_;
    std::deque<Topic> topics_; ///< They stay where they are, and `topicNumbers_` points into them.
    std::map<TopicView, std::uint32_t> topicNumbers_;
    std::uint32_t lastTopic_ = 0;
    Cells tenantHours_;
    std::array<Cells, shards> keyDays_;
};

} // namespace tenantctl
