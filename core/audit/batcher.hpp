#pragma once

#include "core/base/error.hpp"
#include "core/base/workers.hpp"
#include "core/registry.hpp"

#include <atomic>
#include <variant>

namespace tenantctl {

/// Commits the events that arrive while one commit is under way together in the next.
class AppendBatcher {
public:
    using Outcome = std::variant<AuditEvent, Error>;

    /// Called on the batcher's thread, after the commit.
    using Done = std::function<void(const Outcome&)>;

    explicit AppendBatcher(const Registry& registry);

    /// Takes an event from `readSubmittedEvent`, which has refused whatever could fail a batch.
    void append(AuditEvent event, const Actor& actor, Done done);

    [[nodiscard]] std::uint64_t batches() const { return batches_; }
    [[nodiscard]] std::uint64_t events() const { return events_; }

private:
    struct Waiting {
        AuditEvent event;
        Done done;
        Duration since;
    };

    void commitWaiting();
    void commit(std::span<Waiting> batch);

    const Registry& registry_;
    std::mutex mutex_;
    std::vector<Waiting> waiting_;
    std::atomic<std::uint64_t> batches_ = 0;
    std::atomic<std::uint64_t> events_ = 0;
    Repeater committer_;
};

} // namespace tenantctl
