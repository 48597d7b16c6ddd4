#include "core/journal/sweep.hpp"

namespace tenantctl {
namespace {

constexpr std::int64_t metersSummedAtOnce = 20'000;
constexpr std::int64_t journalRowsSweptAtOnce = 20'000;

} // namespace

bool addEntriesToUsage(const Registry& registry) {
    return registry.sweep("unsummed entries",
                          [](const View& view) { return view.rows.usage().absorbEntries(metersSummedAtOnce); });
}

bool removeOldEntries(const Registry& registry, Duration retention) {
    return registry.sweep("entries", [&](const View& view) {
        const Instant cutoff = surelyReached(view) - retention;
        return view.rows.journal().removeBefore(cutoff, journalRowsSweptAtOnce) == journalRowsSweptAtOnce;
    });
}

bool removeSlotsOfDeletedTenants(const Registry& registry) {
    return registry.sweep("orphan slots", [](const View& view) {
        return view.rows.journal().removeOrphanSlots(journalRowsSweptAtOnce) == journalRowsSweptAtOnce;
    });
}

} // namespace tenantctl
