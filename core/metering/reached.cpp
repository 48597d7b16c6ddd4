#include "core/metering/reached.hpp"

#include "core/limits/limits.hpp"
#include "core/limits/sweep.hpp"
#include "core/metering/bounds.hpp"
#include "core/model/actions.hpp"

namespace tenantctl {

bool usesUp(const Charge& charge, bool admitted) {
    if (!charge.allowance->counter.window.lastsADayOrMore() || charge.units == 0) {
        return false;
    }
    return admitted ? charge.remaining == 0 : charge.exceeded && charge.units <= charge.allowance->amount;
}

ReachedRecorder::ReachedRecorder(const Registry& registry, const Runtime& runtime)
    : registry_(registry), writer_(runtime, {.name = "limits-reached",
                                             .pause = std::chrono::milliseconds(250),
                                             .run = [this] { return recordSome(); },
                                             .backlog = [this] { return backlog(); },
                                             .trouble = "limit.reached cannot be recorded for now",
                                             .endsIn = Phase::flush,
                                             .finish = [this] { recordAll(); },
                                             .loss = "limit.reached waits for a refusal by another server"}) {}

std::size_t ReachedRecorder::backlog() {
    const std::scoped_lock lock(mutex_);
    return pending_.size();
}

void ReachedRecorder::note(const Charge& charge) {
    const Allowance& allowance = *charge.allowance;
    const std::scoped_lock lock(mutex_);
    // One that is dropped here comes again with a later refusal.
    if (pending_.size() < bounds::reachedLimits) {
        pending_.try_emplace({{allowance.counter, charge.period.start}, allowance.amount},
                             Reached{allowance, charge.period});
    }
}

void ReachedRecorder::record(Change& change, const Reached& reached) {
    const Allowance& allowance = reached.allowance;
    const CounterName& name = allowance.counter;
    Transaction& rows = change.rows();
    if (!rows.counters().markReached({name, reached.period.start}, keptUntil(reached.period), allowance.amount)) {
        return;
    }
    const bool ofKey = allowance.subject == SubjectKind::key;
    change.record(limitEvent(actions::limitReached, allowance.limitId, name.tenantId, name),
                  Json::object({{"subject", allowance.subject},
                                {"key_id", ofKey ? Json(rows.limits().newestKeys({name.keyId})[name.keyId]) : Json()},
                                {"meter", name.meter},
                                {"window", name.window.str()},
                                {"amount", allowance.amount},
                                {"resets_at", reached.period.end}}));
}

void ReachedRecorder::recordAll() {
    while (recordSome() != Turn::idle) {}
}

Turn ReachedRecorder::recordSome() {
    constexpr std::size_t mostInTransaction = 500;
    Pending batch;
    for (const std::scoped_lock lock(mutex_); !pending_.empty() && batch.size() < mostInTransaction;) {
        batch.insert(pending_.extract(pending_.begin()));
    }
    if (batch.empty()) {
        return Turn::idle;
    }
    try {
        registry_.write(Actor::system(), [&](Change& change) {
            const Change::MerelyAdding adding(change);
            for (const auto& [counter, reached] : batch) {
                record(change, reached);
            }
        });
    } catch (const std::exception&) {
        const std::scoped_lock lock(mutex_);
        pending_.merge(batch);
        throw;
    }
    return Turn::done;
}

} // namespace tenantctl
