#pragma once

#include "core/metering/topics.hpp"
#include "core/model/usage.hpp"

#include <boost/unordered/unordered_flat_map.hpp>
#include <boost/unordered/unordered_flat_set.hpp>

#include <array>
#include <cstdint>
#include <mutex>
#include <string_view>
#include <vector>

namespace tenantctl {

/// The counts that a server has not written yet. A million keys may each have one, so they are kept small.
///
/// Callers choose the names of products and meters. Each tenant has its own share of them for an hour, and one more for
/// its refusals, so that no flood of names costs another call its own.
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
    [[nodiscard]] std::size_t topics();

    /// These remove what they return, in no order.
    std::vector<UsageCount> takeTenantHours();
    std::vector<UsageCount> takeKeyDays(std::size_t shard);

private:
    struct Cell {
        TenantId tenantId;
        KeyId keyId;
        std::int32_t hour = 0; ///< Since 1970.
        Topics::Number topic = 0;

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

    struct Share {
        std::size_t valid = 0;
        std::size_t refused = 0;
    };

    Topics::Number topicOf(const Entry& entry);
    void beginHour(std::int32_t hour);
    bool addTo(Cells& cells, std::size_t room, const Cell& cell, std::int64_t used);
    std::vector<UsageCount> take(Cells& cells);

    std::mutex mutex_;
    Topics topics_; ///< Each cell holds its own, here and in `named_`.
    std::int32_t hour_ = 0;
    boost::unordered_flat_set<Cell, CellHash> named_; ///< The topics that each tenant has had in that hour.
    boost::unordered_flat_map<TenantId, Share, std::hash<TenantId>> shares_;
    Cells tenantHours_;
    std::array<Cells, shards> keyDays_;
};

} // namespace tenantctl
