#include "core/audit/batcher.hpp"

#include <utility>

namespace tenantctl {
namespace {

constexpr std::size_t mostWaiting = 4000;

Error overloaded() {
    return {ErrorCode::unavailable, "the audit log is not keeping up, and the event was not stored"};
}

} // namespace

AppendBatcher::AppendBatcher(const Registry& registry)
    : registry_(registry), committers_(2, 1, std::chrono::seconds(3)) {}

void AppendBatcher::append(AuditEvent event, const Actor& actor, Done done) {
    event.origin = Origin::client;
    actor.witness(event);
    std::unique_lock lock(mutex_);
    if (waiting_.size() >= mostWaiting) {
        lock.unlock();
        done(overloaded());
        return;
    }
    waiting_.push_back({std::move(event), std::move(done)});
    const bool isFirst = waiting_.size() == 1;
    lock.unlock();
    if (isFirst) {
        startTransaction();
    }
}

void AppendBatcher::startTransaction() {
    const auto job = [this](bool late) {
        if (!late) {
            commit({});
            return;
        }
        for (const Waiting& waiting : takeWaiting()) {
            waiting.done(overloaded());
        }
    };
    if (!committers_.submit(job)) {
        job(true);
    }
}

std::vector<AppendBatcher::Waiting> AppendBatcher::takeWaiting() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(waiting_, {});
}

void AppendBatcher::commit(std::vector<Waiting> batch) {
    const auto fill = [&] {
        if (batch.empty()) {
            batch = takeWaiting();
        }
    };
    std::vector<AuditEvent> stored;
    try {
        stored = registry_.write(Actor::system(), [&](Change& change) {
            change.lockChain();
            fill();
            for (const Waiting& waiting : batch) {
                change.submit(waiting.event);
            }
            return change.seal();
        });
    } catch (const std::exception&) {
        const Error error = currentError();
        fill();
        // If the database refused one event's content, the others must not fail with it.
        const bool blameOne = error.code() == ErrorCode::internal && batch.size() > 1;
        for (const Waiting& waiting : batch) {
            blameOne ? commit({waiting}) : waiting.done(error);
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
