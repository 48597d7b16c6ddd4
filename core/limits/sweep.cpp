#include "core/limits/sweep.hpp"

#include "core/model/usage.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

constexpr std::int64_t sweptAtOnce = 5000;

} // namespace

std::optional<Instant> keptUntil(const Period& period) {
    if (!period.end) {
        return std::nullopt;
    }
    return *period.end +
           std::clamp<Duration>(*period.end - period.start, std::chrono::minutes(1), std::chrono::days(1));
}

std::optional<Instant> keptUntil(Window window, const Period& period) {
    return window == Window::period() ? period.end.value() + std::chrono::days(62) : keptUntil(period);
}

bool removeOldCounters(const Registry& registry) {
    return registry.sweep("old counters", [](const View& view) {
        return view.rows.counters().removeOld(surelyReached(view), sweptAtOnce) == sweptAtOnce;
    });
}

bool removeCountersOfDeletedTenants(const Registry& registry) {
    return registry.sweep("orphan counters", [](const View& view) {
        return view.rows.counters().removeOrphans(sweptAtOnce) == sweptAtOnce;
    });
}

bool removeOldUsage(const Registry& registry, Duration retention) {
    return registry.sweep("usage", [&](const View& view) {
        const Instant now = surelyReached(view);
        view.rows.usage().forgetWritersBefore(now - std::chrono::days(30));
        // Whole days go, so that both ledgers agree and no day's sum is a part of itself.
        return view.rows.usage().removeBefore(startOfStep(now - retention, UsageStep::day), sweptAtOnce) == sweptAtOnce;
    });
}

} // namespace tenantctl
