#pragma once

#include "core/metering/tally.hpp"
#include "core/registry.hpp"
#include "core/runtime/task.hpp"

#include <atomic>
#include <deque>
#include <vector>

namespace tenantctl {

/// Collects counts, and writes them every few seconds and at the end. It also removes those past `retention`.
///
/// Batches are numbered, and sent strictly one after the other. One that fails is sent again unchanged, and the store
/// ignores a number that it has seen, so an unknown outcome costs nothing.
class UsageWriter {
public:
    UsageWriter(const Registry& registry, Duration retention, const Runtime& runtime);
    UsageWriter(const Registry& registry, Duration retention, Warn warn)
        : UsageWriter(registry, retention, Runtime(registry.clock(), std::move(warn))) {}

    void count(const Tally::Entry& entry);

private:
    struct Batch {
        std::int64_t number;
        UsageLedger ledger;
        std::vector<UsageCount> counts;
    };

    Turn tick();
    void finish();
    void writeAll();
    void writeTenantHours();
    std::size_t writeKeyDays(std::size_t shards, std::int64_t& budget);
    void write(UsageLedger ledger, std::vector<UsageCount> counts);
    void sendUnsent();

    const Registry& registry_;
    Runtime runtime_;
    Tally tally_;
    std::atomic<std::uint64_t> dropped_ = 0;

    UsageWriterId id_ = UsageWriterId::random();
    std::int64_t lastBatch_ = 0;
    std::deque<Batch> unsent_;
    std::atomic<std::size_t> unsentCounts_ = 0;
    std::size_t nextShard_ = 0;
    std::int64_t keyBudget_ = 0;
    Duration nextTenantHours_{};
    bool isFinishing_ = false;
    bool warnedOfDrops_ = false;
    Task writer_;
    Task sweeper_;
};

} // namespace tenantctl
