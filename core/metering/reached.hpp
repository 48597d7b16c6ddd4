#pragma once

#include "core/metering/block.hpp"
#include "core/metering/bounds.hpp"
#include "core/registry.hpp"
#include "core/runtime/fair_queue.hpp"
#include "core/runtime/task.hpp"

#include <map>
#include <mutex>

namespace tenantctl {

/// Records `limit.reached` on a thread of its own, so that debits never wait for the audit chain. Tenants take turns.
/// However many servers note a counter, the store lets only the first one record it.
class ReachedRecorder {
public:
    ReachedRecorder(const Registry& registry, const Runtime& runtime);

    void note(Reached reached);

    /// For a process that has no recorder.
    static void recordNow(const Registry& registry, const std::vector<Reached>& all);

private:
    using Batch = std::map<Counter, Reached>;

    std::size_t backlog();
    Batch takeBatch();
    Turn recordSome();
    void recordAll();
    static void record(Change& change, const Batch& batch);

    const Registry& registry_;
    std::mutex mutex_;
    FairQueue<Reached> pending_{bounds::reachedLimits};
    Task writer_;
};

} // namespace tenantctl
