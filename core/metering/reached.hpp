#pragma once

#include "core/limits/allowance.hpp"
#include "core/registry.hpp"
#include "core/runtime/task.hpp"

#include <map>
#include <mutex>

namespace tenantctl {

/// Whether this call took the last of a day, a month or a total, or was refused because too little was left of it.
bool usesUp(const Charge& charge, bool admitted);

/// Records `limit.reached` on a thread of its own, so that debits never wait for the audit chain. However many
/// servers note a counter, the store lets only the first one record it.
class ReachedRecorder {
public:
    ReachedRecorder(const Registry& registry, const Runtime& runtime);

    void note(const Charge& charge);

private:
    struct Reached {
        Allowance allowance;
        Period period;
    };

    /// In the order of the counters, so that servers do not deadlock.
    using Pending = std::map<std::pair<Counter, std::int64_t>, Reached>;

    std::size_t backlog();
    Turn recordSome();
    void recordAll();
    static void record(Change& change, const Reached& reached);

    const Registry& registry_;
    std::mutex mutex_;
    Pending pending_;
    Task writer_;
};

} // namespace tenantctl
