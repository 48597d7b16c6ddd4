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

ReachedRecorder::ReachedRecorder(const Registry& registry, Warn warn) : registry_(registry), warn_(std::move(warn)) {
    writer_.emplace(std::chrono::milliseconds(250), [this] { recordSome(); });
}

ReachedRecorder::~ReachedRecorder() {
    writer_.reset();
    while (recordSome()) {}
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

/// Whether it recorded a batch.
bool ReachedRecorder::recordSome() {
    constexpr std::size_t mostInTransaction = 500;
    Pending batch;
    for (const std::scoped_lock lock(mutex_); !pending_.empty() && batch.size() < mostInTransaction;) {
        batch.insert(pending_.extract(pending_.begin()));
    }
    if (batch.empty()) {
        return false;
    }
    try {
        registry_.write(Actor::system(), [&](Change& change) {
            const Change::MerelyAdding adding(change);
            for (const auto& [counter, reached] : batch) {
                record(change, reached);
            }
        });
        failing_ = false;
    } catch (const std::exception& error) {
        if (!std::exchange(failing_, true)) {
            warn_(std::string("limit.reached cannot be recorded for now: ") + error.what());
        }
        const std::scoped_lock lock(mutex_);
        pending_.merge(batch);
    }
    return !failing_;
}

} // namespace tenantctl
