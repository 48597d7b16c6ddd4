#pragma once

#include "core/metering/bounds.hpp"
#include "core/metering/topics.hpp"
#include "core/model/usage.hpp"
#include "core/runtime/fair_queue.hpp"

#include <boost/unordered/unordered_flat_map.hpp>
#include <boost/unordered/unordered_flat_set.hpp>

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
    struct Entry {
        Instant time;
        TenantId tenantId;
        KeyId keyId;
        std::string_view product;
        std::string_view outcome;
        std::string_view meter;
        std::int64_t used = 0;
    };

    explicit Tally(std::size_t topicsOfAll = bounds::topicsOfAllTenants) : topicsOfAll_(topicsOfAll) {}

    /// Counts one verify. False if there is no room for it.
    bool add(const Entry& entry);

    [[nodiscard]] std::size_t size();
    [[nodiscard]] std::size_t topics();

    /// Removes up to `most` counts. Tenants take turns, and each gives the count that has waited longest. Only one
    /// thread may take.
    std::vector<UsageCount> take(UsageLedger ledger, std::size_t most);

private:
    struct Cell {
        UuidBytes owner{};     ///< A tenant's id, or in the ledger of keys a key's.
        std::int32_t hour = 0; ///< Since 1970.
        Topics::Number topic = 0;

        bool operator==(const Cell& other) const {
            return hour == other.hour && topic == other.topic && TenantId{owner} == TenantId{other.owner};
        }
    };

    struct CellHash {
        std::size_t operator()(const Cell& cell) const;
    };

    struct Sums {
        std::int64_t verifies = 0;
        std::int64_t used = 0;
    };

    using Cells = boost::unordered_flat_map<Cell, Sums, CellHash>;

    struct Ledger {
        std::vector<Cells> shards; ///< A power of two. Small maps grow without a noticeable pause.
        FairQueue<Cell> turns{bounds::unwrittenCounts};

        Cells& shardOf(const Cell& cell) { return shards[cell.owner.back() & (shards.size() - 1)]; }
    };

    struct Share {
        std::size_t valid = 0;
        std::size_t refused = 0;
    };

    Topics::Number topicOf(const Entry& entry);
    void beginHour(std::int32_t hour);
    bool addTo(Ledger& ledger, const Cell& cell, const Entry& entry);
    UsageCount takeOne(UsageLedger kind, TenantId tenant, const Cell& cell);
    Ledger& ledgerOf(UsageLedger kind) { return kind == UsageLedger::keyDays ? keyDays_ : tenantHours_; }

    std::size_t topicsOfAll_;
    std::mutex mutex_;
    Topics topics_; ///< Each cell holds its own, here and in `named_`.
    std::int32_t hour_ = 0;
    boost::unordered_flat_set<Cell, CellHash> named_; ///< The topics that each tenant has had in that hour.
    boost::unordered_flat_map<TenantId, Share, std::hash<TenantId>> shares_;
    Ledger tenantHours_{std::vector<Cells>(4)};
    Ledger keyDays_{std::vector<Cells>(256)};
};

} // namespace tenantctl
