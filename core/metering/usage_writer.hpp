#pragma once

#include "core/metering/tally.hpp"
#include "core/registry.hpp"
#include "core/runtime/task.hpp"

#include <atomic>
#include <deque>
#include <map>
#include <vector>

namespace tenantctl {

/// Collects counts, and writes them at a bounded rate and at the end. It also removes those past `retention`.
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
        std::vector<std::size_t> locked; ///< The places of those that the latest try passed over.
    };

    /// How many counts of a ledger may be written.
    struct Budget {
        std::int64_t perSecond;
        Duration savedFor; ///< The longest pause between two writes.
        Duration usedUntil{};
    };

    Turn tick();
    void writeAll();
    std::int64_t writeWithin(UsageLedger ledger, Budget& budget);
    std::size_t makeBatches(UsageLedger ledger, std::size_t most);
    void send(Batch& batch);
    void sendUnsent();

    const Registry& registry_;
    Runtime runtime_;
    Tally tally_;
    std::atomic<std::uint64_t> dropped_ = 0;

    UsageWriterId id_ = UsageWriterId::random();
    std::int64_t lastBatch_ = 0;
    std::deque<Batch> unsent_;
    std::atomic<std::size_t> unsentCounts_ = 0;
    std::map<UsageLedger, std::map<UsageGroup, UsageCount>> passedOver_; ///< They go with the next write.
    Budget tenantBudget_;
    Budget keyBudget_;
    Duration lastTickTook_{};
    Duration nextTenantHours_{};
    bool isFinishing_ = false;
    bool warnedOfDrops_ = false;
    Task writer_;
    Task sweeper_;
};

} // namespace tenantctl
