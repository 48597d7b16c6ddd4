#include "serve/chores.hpp"

#include "core/access/idempotency.hpp"
#include "core/access/user_tokens.hpp"
#include "core/billing/alerts.hpp"
#include "core/billing/closing.hpp"
#include "core/expiry/expiries.hpp"
#include "core/journal/sweep.hpp"
#include "core/limits/sweep.hpp"
#include "core/tenants/tenants.hpp"

namespace tenantctl {
namespace {

template <void (*Run)(const Registry&)> bool leavingNothing(const Registry& registry) {
    Run(registry);
    return false;
}

void tendConnections(const Registry& registry) {
    registry.store().tend();
}

} // namespace

std::list<Task> startChores(const Registry& registry, const Runtime& runtime, Duration entryRetention) {
    using namespace std::chrono_literals;
    std::list<Task> tasks;
    const auto start = [&](const char* name, Duration pause, const std::function<bool(const Registry&)>& runBatch) {
        tasks.emplace_back(runtime, chore(name, pause, [&registry, runBatch] { return runBatch(registry); }));
    };
    start("connections", 1s, leavingNothing<tendConnections>);
    start("cancellations", 1s, recordDueCancellations);
    start("expiries", 1s, recordExpiries);
    start("periods", 1s, closePeriods);
    start("alerts", 1s, recordAlerts);
    start("old-replays", 1min, leavingNothing<forgetOldReplays>);
    start("old-user-tokens", 1min, leavingNothing<forgetExpiredUserTokens>);
    start("old-counters", 1min, removeOldCounters);
    start("orphan-counters", 1h, removeCountersOfDeletedTenants);
    start("entry-sums", 10s, addEntriesToUsage);
    start("old-entries", 1min, [entryRetention](const Registry& on) { return removeOldEntries(on, entryRetention); });
    start("orphan-slots", 1h, removeSlotsOfDeletedTenants);
    return tasks;
}

} // namespace tenantctl
