#include "core/audit/batcher.hpp"

#include <utility>

namespace tenantctl {
namespace {

constexpr QueueBounds appendCommits{.threads = 2, .waiting = 1, .patience = std::chrono::seconds(3)};
constexpr std::size_t waitingAppends = 4000;
constexpr std::size_t waitingAppendBytes = 64UL * 1024 * 1024;

constexpr std::size_t smallEventBytes = 2048;

Error overloaded() {
    return {ErrorCode::unavailable, "the audit log is not keeping up, and the event was not stored"};
}

} // namespace

AppendBatcher::AppendBatcher(const Registry& registry, const Runtime& runtime)
    : registry_(registry), committers_(runtime, "audit-appends", appendCommits) {}

void AppendBatcher::append(AuditEvent event, const Actor& actor, Done done) {
    event.origin = Origin::client;
    actor.witness(event);
    const bool isLarge = event.weight() > smallEventBytes;
    std::unique_lock lock(mutex_);
    std::deque<Waiting>& queue = isLarge ? large_ : small_;
    if (queue.size() >= waitingAppends || (isLarge && largeBytes_ >= waitingAppendBytes)) {
        lock.unlock();
        done(overloaded());
        return;
    }
    largeBytes_ += isLarge ? event.weight() : 0;
    queue.push_back({std::move(event), std::move(done)});
    const bool isFirst = small_.size() + large_.size() == 1;
    lock.unlock();
    if (isFirst) {
        startTransaction();
    }
}

void AppendBatcher::startTransaction() {
    const auto job = [this](bool late) { late ? failWaiting(overloaded()) : commit({}); };
    if (!committers_.submit(job)) {
        job(true);
    }
}

std::vector<AppendBatcher::Waiting> AppendBatcher::takeWaiting(std::size_t mostBytes) {
    std::vector<Waiting> taken;
    const auto takeFrom = [&](std::deque<Waiting>& queue) {
        std::size_t bytes = 0;
        for (; !queue.empty() && bytes < mostBytes; queue.pop_front()) {
            bytes += queue.front().event.weight();
            taken.push_back(std::move(queue.front()));
        }
        return bytes;
    };
    std::unique_lock lock(mutex_);
    takeFrom(small_);
    largeBytes_ -= takeFrom(large_);
    const bool someAreLeft = !small_.empty() || !large_.empty();
    lock.unlock();
    if (someAreLeft) {
        startTransaction();
    }
    return taken;
}

void AppendBatcher::failWaiting(const Error& error) {
    for (const Waiting& waiting : takeWaiting(SIZE_MAX)) {
        waiting.done(error);
    }
}

void AppendBatcher::commit(std::vector<Waiting> batch) {
    std::vector<AuditEvent> stored;
    try {
        stored = registry_.write(Actor::system(), [&](Change& change) {
            change.lockChain();
            if (batch.empty()) {
                batch = takeWaiting(largeChangeBytes);
            }
            for (const Waiting& waiting : batch) {
                change.submit(waiting.event);
            }
            return change.seal();
        });
    } catch (const std::exception&) {
        const Error error = currentError();
        if (batch.empty()) {
            failWaiting(error);
        }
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
