#pragma once

#include "core/audit/checkpoint_match.hpp"
#include "core/audit/erasure_ledger.hpp"

#include <map>

namespace tenantctl {

struct WalkRules {
    std::optional<CheckpointMatch> checkpoint;
    EventId startsAt = 1;                ///< Earlier events need not be there, prune or no prune.
    std::optional<EventId> requiredFrom; ///< Later ones must be there, prune or no prune.
    bool filtered = false;               ///< Any event may be left out.
};

/// Checks events one after another, and keeps the first break that it finds.
class ChainWalker {
public:
    explicit ChainWalker(WalkRules rules = {}) : rules_(std::move(rules)) {}

    /// Requires that the chain, if it comes by there, has this hash at this id.
    void expect(const ChainHead& mark, std::string markName);

    /// The next event comes from another file, or from the database, so pruned events may lie between.
    void changeSource() { mayLeap_ = true; }

    /// `archivedDigest` is that of `ErasureLedger::open`.
    void add(const AuditEvent& event, const std::optional<Digest>& archivedDigest = {});
    void add(const std::vector<AuditEvent>& events);

    /// For an event that another source has too, as after a prune that was cut short.
    void addCopy(const AuditEvent& event);

    /// Copies of the events from this one on may come after the events themselves.
    void expectCopiesFrom(EventId id) { copiesFrom_ = id; }

    /// Fetches the records of erasures that lie past the walk's end, such as those made while it ran.
    void settleErasures(const std::function<std::optional<AuditEvent>(EventId)>& fetch);

    void fail(const std::optional<ChainBreak>& problem);

    /// Call after the last event. `head` is what the database holds as its newest, if there is a database.
    ChainReport finish(const std::optional<ChainHead>& head);

    [[nodiscard]] const ChainReport& report() const { return report_; }

private:
    struct Mark {
        Digest hash{};
        std::string name;
    };

    /// An erased copy's hash cannot be recomputed, so what is left of it has to be compared as well.
    struct Likeness {
        Digest hash{};
        std::optional<Digest> remainder;
    };

    void compareWithCopy(EventId id, const Likeness& event, const Likeness& copy);
    void noteForCopies(const AuditEvent& event);
    void fail(EventId id, Damage damage, const std::string& why) { fail(ChainBreak::at(id, damage, why)); }
    void checkLink(const AuditEvent& event);
    void checkOwnHash(const AuditEvent& event);
    void checkMarks(EventId id, const Digest& hash);
    void noteGap(const AuditEvent& next);
    void notePrune(const AuditEvent& event);
    void checkGaps();
    void checkRequired();

    WalkRules rules_;
    ChainReport report_;
    bool mayLeap_ = true;
    EventId prunedThrough_ = 0;
    std::multimap<EventId, Mark> marks_;
    std::map<EventId, Digest> edges_; ///< The hashes on both sides of each gap, which a later prune event must repeat.
    std::optional<ChainHead> lastCopy_;
    EventId copiesFrom_ = INT64_MAX;
    std::map<EventId, Likeness> passed_;            ///< From `copiesFrom_` on.
    std::multimap<EventId, Likeness> erasedCopies_; ///< That came before their events.
    ErasureLedger erasures_;
};

/// The last event that an `audit.pruned` event says was archived.
ChainHead prunedThrough(const AuditEvent& pruned);

} // namespace tenantctl
