#include "core/metering/reached.hpp"

#include "core/limits/limits.hpp"
#include "core/limits/sweep.hpp"
#include "core/model/actions.hpp"

namespace tenantctl {

ReachedRecorder::ReachedRecorder(const Registry& registry, const Runtime& runtime)
    : registry_(registry), writer_(runtime, {.name = "limits-reached",
                                             .pause = std::chrono::milliseconds(250),
                                             .run = [this] { return recordSome(); },
                                             .backlog = [this] { return backlog(); },
                                             .trouble = "limit.reached cannot be recorded for now",
                                             .finish = [this] { recordAll(); },
                                             .loss = "limit.reached waits for a refusal by another server"}) {}

std::size_t ReachedRecorder::backlog() {
    const std::scoped_lock lock(mutex_);
    return pending_.size();
}

void ReachedRecorder::note(Reached reached) {
    const TenantId tenant = reached.allowance.counter.tenantId;
    const std::scoped_lock lock(mutex_);
    // One that is dropped here comes again with a later refusal.
    if (pending_.hasRoomFor(tenant)) {
        pending_.push(tenant, std::move(reached));
    }
}

/// A counter can be marked only once in a transaction, so its next amount waits.
ReachedRecorder::Batch ReachedRecorder::takeBatch() {
    Batch batch;
    const std::scoped_lock lock(mutex_);
    for (const Reached& reached : pending_.pop(bounds::reachedInTransaction)) {
        const auto [first, isNew] = batch.try_emplace({reached.allowance.counter, reached.period.start}, reached);
        if (!isNew && reached.capacity() > first->second.capacity()) {
            pending_.push(reached.allowance.counter.tenantId, reached);
        }
    }
    return batch;
}

void ReachedRecorder::record(Change& change, const Batch& batch) {
    const Change::MerelyAdding adding(change);
    std::vector<ReachedMark> marks;
    for (const auto& [counter, reached] : batch) {
        marks.push_back({counter, keptUntil(counter.name.window, reached.period), reached.capacity()});
    }
    const std::vector<Counter> marked = change.rows().counters().markReached(marks);
    std::vector<KeyId> keys;
    for (const Counter& counter : marked) {
        if (counter.name.keyId != KeyId{}) {
            keys.push_back(counter.name.keyId);
        }
    }
    auto newest = change.rows().limits().newestKeys(keys);
    for (const Counter& counter : marked) {
        const auto& [allowance, period, used, remaining, beyondAmount] = batch.at(counter);
        const CounterName& name = counter.name;
        change.record(limitEvent(actions::limitReached, allowance.limitId, name.tenantId, name),
                      Json::object({{"subject", allowance.subject},
                                    {"key_id", name.keyId == KeyId{} ? Json() : Json(newest[name.keyId])},
                                    {"meter", name.meter},
                                    {"window", name.window.str()},
                                    {"amount", allowance.amount},
                                    {"used", used},
                                    {"remaining", remaining},
                                    {"resets_at", period.end}}));
    }
}

void ReachedRecorder::recordNow(const Registry& registry, const std::vector<Reached>& all) {
    Batch batch;
    for (const Reached& reached : all) {
        batch.try_emplace({reached.allowance.counter, reached.period.start}, reached);
    }
    if (!batch.empty()) {
        registry.write(Actor::system(), [&](Change& change) { record(change, batch); });
    }
}

void ReachedRecorder::recordAll() {
    while (recordSome() != Turn::idle) {}
}

Turn ReachedRecorder::recordSome() {
    const Batch batch = takeBatch();
    if (batch.empty()) {
        return Turn::idle;
    }
    try {
        registry_.write(Actor::system(), [&](Change& change) { record(change, batch); });
    } catch (const std::exception&) {
        const std::scoped_lock lock(mutex_);
        for (const auto& [counter, reached] : batch) {
            pending_.push(counter.name.tenantId, reached);
        }
        throw;
    }
    return backlog() >= bounds::reachedInTransaction ? Turn::more : Turn::done;
}

} // namespace tenantctl
