#include "core/billing/alerts.hpp"

#include "core/billing/credits.hpp"
#include "core/limits/allowance.hpp"
#include "core/limits/limits.hpp"
#include "core/model/actions.hpp"

namespace tenantctl {
namespace {

constexpr std::int64_t alertsInBatch = 500;

void recordCrossings(Change& change, const std::vector<Crossing>& crossings) {
    std::vector<CounterName> names;
    std::vector<KeyId> keys;
    for (const Crossing& one : crossings) {
        names.push_back(one.counter.name);
        keys.insert(keys.end(), one.subject == SubjectKind::key ? 1 : 0, one.counter.name.keyId);
    }
    auto cycles = loadCycles(change.view(), names);
    auto newest = change.rows().limits().newestKeys(keys);
    for (const Crossing& one : crossings) {
        const auto& [name, start] = one.counter;
        const auto end = cycles[name.tenantId].periodAt(name.window, start).end;
        change.record(limitEvent(actions::limitThresholdCrossed, one.limitId, name.tenantId, name),
                      Json::object({{"subject", one.subject},
                                    {"key_id", newest.contains(name.keyId) ? Json(newest[name.keyId]) : Json()},
                                    {"meter", name.meter},
                                    {"window", name.window.str()},
                                    {"percent", one.percent},
                                    {"threshold", Thresholds{.amount = one.amount}.unitsAt(one.percent)},
                                    {"amount", one.amount},
                                    {"spent", one.spent},
                                    {"period_start", end ? Json(start) : Json()},
                                    {"resets_at", end},
                                    {"effective_at", one.crossedAt}}));
    }
}

} // namespace

bool recordAlerts(const Registry& registry) {
    const bool isAnyDue = registry.read(
        [](const View& view) {
            return view.rows.counters().hasCrossings() || !view.rows.credits().ending(view.now, 1, false).empty();
        },
        Pace::brief);
    return isAnyDue && registry.write(Actor::system(), [](Change& change) {
        const Change::MerelyAdding nothingCachedChanges(change);
        Transaction& rows = change.rows();
        rows.lockName("alerts", Lock::exclusive); // So that a counter's thresholds are recorded in their order.
        const std::vector<Crossing> crossings = rows.counters().takeCrossings(alertsInBatch);
        recordCrossings(change, crossings);
        std::vector<Credit> ended = rows.credits().ending(surelyReached(change.view()), alertsInBatch, true);
        for (Credit& credit : ended) {
            recordEndOfCredit(change, credit);
        }
        rows.credits().put(ended);
        return std::ssize(crossings) == alertsInBatch || std::ssize(ended) == alertsInBatch;
    });
}

} // namespace tenantctl
