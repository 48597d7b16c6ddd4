#pragma once

#include "core/audit/chain_report.hpp"
#include "core/audit/tree/note.hpp"

#include <functional>
#include <map>
#include <variant>

namespace tenantctl {

/// A head that was once true. The signature of a signed one has been checked.
using Checkpoint = std::variant<ChainHead, SignedCheckpoint>;

/// Holds the events of a walk against a checkpoint, and keeps count of what it vouches for.
class CheckpointMatch {
public:
    /// Stands in for the first entries of a signed tree, where their events are not at hand. It need not be trusted:
    /// a wrong answer gives a wrong root.
    using EarlierEntries = std::function<std::optional<merkle::Frontier>(const SignedCheckpoint&, std::int64_t count)>;

    explicit CheckpointMatch(Checkpoint checkpoint, EarlierEntries earlier = {});

    /// Takes events whose own hashes and links are good, in order. `startsRun` says that the one before is not there.
    std::optional<ChainBreak> add(const AuditEvent& event, bool startsRun);

    /// `lastId` is where the walk ended.
    std::optional<ChainBreak> finish(EventId lastId);

    [[nodiscard]] const Vouching& vouching() const { return vouching_; }

private:
    void startRun(EventId id);
    void count(const AuditEvent& event);
    void noteErasedSince();
    [[nodiscard]] std::optional<ChainBreak> compare(const AuditEvent& last) const;

    Checkpoint checkpoint_;
    EarlierEntries earlier_;
    EventId firstId_ = 1;
    std::optional<merkle::Frontier> frontier_;
    Vouching vouching_;

    /// Erased events, by the later event that alone says what is left of them. That is their record, or if the record
    /// is erased too, its record, and so on.
    std::map<EventId, std::vector<EventId>> restingOn_;
};

} // namespace tenantctl
