#pragma once

#include "core/base/progress.hpp"
#include "core/metering/tally.hpp"
#include "core/registry.hpp"
#include "core/runtime/workers.hpp"

#include <atomic>
#include <deque>
#include <optional>
#include <vector>

namespace tenantctl {

/// Collects counts, and writes them every few seconds and when it is destroyed. It also removes old usage and counters.
///
/// Batches are numbered, and sent strictly one after the other. One that fails is sent again unchanged, and the store
/// ignores a number that it has seen, so an unknown outcome costs nothing.
class UsageWriter {
public:
    UsageWriter(const Registry& registry, Duration retention, Warn warn);
    ~UsageWriter();

    void count(const Tally::Entry& entry);

private:
    struct Batch {
        std::int64_t number;
        UsageLedger ledger;
        std::vector<UsageCount> counts;
    };

    void tick();
    void writeAll();
    void writeTenantHours();
    void writeKeyDays(std::size_t shards, std::int64_t& budget);
    void write(UsageLedger ledger, std::vector<UsageCount> counts);
    void sendUnsent();
    void sweep();
    void reportFailure(std::string_view consequence);

    const Registry& registry_;
    Duration retention_;
    Warn warn_;
    Tally tally_;
    std::atomic<std::uint64_t> dropped_ = 0;

    UsageWriterId id_ = UsageWriterId::random();
    std::int64_t lastBatch_ = 0;
    std::deque<Batch> unsent_;
    std::size_t nextShard_ = 0;
    std::int64_t keyBudget_ = 0;
    Duration nextTenantHours_{};
    Duration nextSweep_{};
    Duration nextOrphanSweep_{};
    bool failing_ = false;
    bool warnedOfDrops_ = false;
    std::atomic<bool> stopping_ = false;
    std::optional<Repeater> writer_;
};

} // namespace tenantctl
