#include "core/audit/batcher.hpp"

#include "core/audit/log.hpp"

namespace tenantctl {
namespace {

constexpr std::size_t mostWaiting = 4 * mostEventsInBatch;
constexpr Duration patience = std::chrono::seconds(5);

Error overloaded() {
    return {ErrorCode::unavailable, "the audit log is not keeping up, and the event was not stored"};
}

} // namespace

AppendBatcher::AppendBatcher(const Registry& registry)
    : registry_(registry), committer_(std::chrono::minutes(1), [this] { commitWaiting(); }) {}

void AppendBatcher::append(AuditEvent event, const Actor& actor, Done done) {
    event.origin = Origin::client;
    actor.witness(event);
    std::unique_lock lock(mutex_);
    if (waiting_.size() >= mostWaiting) {
        lock.unlock();
        done(overloaded());
        return;
    }
    waiting_.push_back({std::move(event), std::move(done), registry_.clock().uptime()});
    lock.unlock();
    committer_.wake();
}

void AppendBatcher::commitWaiting() {
    std::vector<Waiting> taken;
    {
        const std::scoped_lock lock(mutex_);
        taken.swap(waiting_);
    }
    std::span<Waiting> rest(taken);
    while (!rest.empty()) {
        if (registry_.clock().uptime() - rest.front().since > patience) {
            rest.front().done(overloaded());
            rest = rest.subspan(1);
            continue;
        }
        const auto batch = rest.first(std::min(rest.size(), mostEventsInBatch));
        commit(batch);
        rest = rest.subspan(batch.size());
    }
}

void AppendBatcher::commit(std::span<Waiting> batch) {
    std::vector<AuditEvent> stored;
    try {
        stored = registry_.write(Actor::system(), [&](Change& change) {
            for (const Waiting& waiting : batch) {
                change.submit(waiting.event);
            }
            return change.seal();
        });
    } catch (const std::exception&) {
        const Error error = currentError();
        // If the database refused one event's content, the others must not fail with it.
        const bool blameOne = error.code() == ErrorCode::internal && batch.size() > 1;
        for (Waiting& waiting : batch) {
            blameOne ? commit({&waiting, 1}) : waiting.done(error);
        }
        return;
    }
    ++batches_;
    events_ += stored.size();
    for (std::size_t index = 0; index < batch.size(); ++index) {
        batch[index].done(std::move(stored[index]));
    }
}

} // namespace tenantctl
