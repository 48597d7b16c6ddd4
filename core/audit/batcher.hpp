#pragma once

#include "core/base/error.hpp"
#include "core/registry.hpp"
#include "core/runtime/workers.hpp"

#include <atomic>
#include <variant>

namespace tenantctl {

/// Commits the events that arrive while one commit is under way together in the next.
///
/// The chain's head is the bottleneck, so it is never left idle: the next transaction is already queued for it, and
/// takes its events only once it has the lock, while the last one's callers are being answered.
class AppendBatcher {
public:
    using Outcome = std::variant<AuditEvent, Error>;

    /// Called on one of the batcher's threads, after the commit.
    using Done = std::function<void(const Outcome&)>;

    AppendBatcher(const Registry& registry, const Runtime& runtime);

    /// Takes an event from `readSubmittedEvent`.
    void append(AuditEvent event, const Actor& actor, Done done);

    [[nodiscard]] std::uint64_t batches() const { return batches_; }
    [[nodiscard]] std::uint64_t events() const { return events_; }

private:
    struct Waiting {
        AuditEvent event;
        Done done;
    };

    void startTransaction();

    /// The oldest small events and the oldest large ones, each up to `mostBytes`.
    std::vector<Waiting> takeWaiting(std::size_t mostBytes);
    void failWaiting(const Error& error);

    /// With no batch, it takes the events that are waiting.
    void commit(std::vector<Waiting> batch);

    const Registry& registry_;
    std::mutex mutex_;
    std::deque<Waiting> small_;
    std::deque<Waiting> large_;
    std::size_t largeBytes_ = 0;
    std::atomic<std::uint64_t> batches_ = 0;
    std::atomic<std::uint64_t> events_ = 0;
    WorkerPool committers_;
};

} // namespace tenantctl
