#include "core/audit/walker.hpp"

#include "core/audit/shapes.hpp"
#include "core/base/text.hpp"
#include "core/model/actions.hpp"
#include "core/model/event_hash.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {

void ChainWalker::fail(const std::optional<ChainBreak>& problem) {
    if (problem && !report_.broken) {
        report_.broken = problem;
    }
}

void ChainWalker::expect(const ChainHead& mark, std::string markName) {
    marks_.emplace(mark.id, Mark{mark.hash, std::move(markName)});
}

void ChainWalker::checkMarks(EventId id, const Digest& hash) {
    for (auto [mark, end] = marks_.equal_range(id); mark != end; ++mark) {
        if (mark->second.hash != hash) {
            fail(id, Damage::changed, "its hash differs from " + mark->second.name);
        }
    }
}

void ChainWalker::checkOwnHash(const AuditEvent& event) {
    if (!event.erasedBy && hashEvent(event) != event.hash) {
        fail(event.id, Damage::changed, "its fields do not give its hash");
    }
}

void ChainWalker::checkLink(const AuditEvent& event) {
    const ChainHead& last = report_.last;
    const bool adjoins = event.id - 1 == last.id;
    if (!adjoins && !mayLeap_) {
        fail(last.id + 1, Damage::missing, fmt::format("event {} follows event {}", event.id, last.id));
        return;
    }
    checkOwnHash(event);
    if (adjoins && event.previousHash != last.hash) {
        last.id == 0 ? fail(event.id, Damage::changed, "it is not chained to what came before it")
                     : fail(last.id, Damage::changed,
                            fmt::format("its hash is not the one that event {} was chained to", event.id));
    }
    checkMarks(event.id, event.hash);
}

void ChainWalker::noteGap(const AuditEvent& next) {
    report_.pruned.push_back({report_.last.id + 1, next.id - 1});
    edges_[report_.last.id] = report_.last.hash;
    edges_[next.id - 1] = next.previousHash;
    checkMarks(next.id - 1, next.previousHash);
}

void ChainWalker::notePrune(const AuditEvent& event) {
    const ChainHead through = prunedThrough(event);
    prunedThrough_ = through.id;
    if (const auto edge = edges_.find(through.id); edge != edges_.end() && edge->second != through.hash) {
        const bool beforeGap =
            std::ranges::find(report_.pruned, through.id, &EventRange::lastId) == report_.pruned.end();
        beforeGap ? fail(through.id, Damage::changed,
                         fmt::format("its hash is not the one that the prune in event {} archived", event.id))
                  : fail(through.id + 1, Damage::changed, "it is not chained to what came before it");
    }
}

void ChainWalker::add(const AuditEvent& event, const std::optional<Digest>& archivedDigest) {
    if (event.id <= report_.last.id) {
        fail(event.id, Damage::inserted,
             report_.events > 0 ? fmt::format("it follows event {}", report_.last.id) : "ids start at 1");
    }
    if (!report_.broken) {
        checkLink(event);
    }
    if (report_.broken) {
        return;
    }
    const bool leaps = event.id - 1 != report_.last.id;
    if (leaps && !rules_.filtered) {
        noteGap(event);
    }
    if (event.erasedBy) {
        fail(erasures_.open(event, archivedDigest));
        ++report_.erased;
    }
    fail(erasures_.settle(event));
    noteForCopies(event);
    if (rules_.checkpoint) {
        fail(rules_.checkpoint->add(event, leaps));
    }
    if (report_.broken) {
        return;
    }
    if (report_.events++ == 0) {
        report_.firstId = event.id;
    }
    report_.last = {event.id, event.hash, event.createdAt};
    mayLeap_ = rules_.filtered;
    if (event.origin == Origin::registry && event.action == actions::auditPruned) {
        notePrune(event);
    }
}

void ChainWalker::add(const std::vector<AuditEvent>& events) {
    for (const AuditEvent& event : events) {
        add(event);
    }
}

void ChainWalker::compareWithCopy(EventId id, const Likeness& event, const Likeness& copy) {
    if (copy.hash != event.hash) {
        fail(id, Damage::changed, "its hash differs from that of its copy in an archive");
    } else if (copy.remainder && copy.remainder != event.remainder) {
        fail(id, Damage::changed, "its erased copy in an archive is not what an erasure leaves of it");
    }
}

void ChainWalker::noteForCopies(const AuditEvent& event) {
    if (event.id < copiesFrom_ && !erasedCopies_.contains(event.id)) {
        return;
    }
    const Likeness likeness{event.hash, remainderDigest(event)};
    for (auto [copy, end] = erasedCopies_.equal_range(event.id); copy != end; ++copy) {
        compareWithCopy(event.id, likeness, copy->second);
    }
    if (event.id >= copiesFrom_) {
        passed_.emplace(event.id, likeness);
    }
}

/// Of the copies that come before their events, it is enough that the last of a run agrees with the chain, since they
/// are chained to each other.
void ChainWalker::addCopy(const AuditEvent& event) {
    checkOwnHash(event);
    const Likeness likeness{event.hash, event.erasedBy ? std::optional(hashEvent(event)) : std::nullopt};
    if (const auto passed = passed_.find(event.id); passed != passed_.end()) {
        compareWithCopy(event.id, passed->second, likeness);
    } else if (event.erasedBy) {
        erasedCopies_.emplace(event.id, likeness);
    }
    if (lastCopy_ && lastCopy_->id + 1 == event.id) {
        if (lastCopy_->hash != event.previousHash) {
            fail(lastCopy_->id, Damage::changed,
                 fmt::format("its hash is not the one that event {} was chained to", event.id));
        }
        if (const auto [first, end] = marks_.equal_range(lastCopy_->id); first != end) {
            marks_.erase(std::prev(end));
        }
    }
    lastCopy_ = {.id = event.id, .hash = event.hash};
    expect(*lastCopy_, "that of its copy in an archive");
}

void ChainWalker::settleErasures(const std::function<std::optional<AuditEvent>(EventId)>& fetch) {
    for (auto id = erasures_.awaitedAfter(report_.last.id); id && !report_.broken; id = erasures_.awaitedAfter(*id)) {
        if (const auto record = fetch(*id)) {
            checkOwnHash(*record);
            if (record->erasedBy) {
                fail(erasures_.open(*record, std::nullopt));
            }
            fail(erasures_.settle(*record));
        }
    }
}

/// Only a prune that the chain itself records excuses missing events.
void ChainWalker::checkGaps() {
    const EventId excused = std::max(prunedThrough_, rules_.startsAt - 1);
    for (const EventRange& gap : report_.pruned) {
        if (gap.lastId > excused) {
            fail(std::max(gap.firstId, excused + 1), Damage::missing,
                 fmt::format("the log {} at event {}, and no prune accounts for that",
                             gap.firstId == 1 ? "starts" : "goes on", gap.lastId + 1));
        }
    }
}

void ChainWalker::checkRequired() {
    for (const EventRange& gap : report_.pruned) {
        if (rules_.requiredFrom && gap.lastId >= *rules_.requiredFrom) {
            const EventRange needed{std::max(gap.firstId, *rules_.requiredFrom), gap.lastId};
            fail(ChainBreak{needed.firstId, Damage::missing, "no archive was given for " + describe(needed),
                            Objection::needsArchive, "Add it with --archive FILE, or start later with --from ID."});
        }
    }
}

ChainReport ChainWalker::finish(const std::optional<ChainHead>& head) {
    if (!report_.broken) {
        checkGaps();
    }
    if (head && report_.last.id < head->id) {
        fail(report_.last.id + 1, Damage::missing, fmt::format("the head of the chain is at event {}", head->id));
    } else if (head && report_.last.hash != head->hash) {
        fail(head->id, Damage::changed, "its hash differs from the head of the chain");
    }
    if (!rules_.filtered) {
        fail(erasures_.finish(head ? head->id : INT64_MAX, rules_.requiredFrom.has_value()));
    }
    report_.erasedElsewhere = erasures_.unsettled();
    if (rules_.checkpoint && !report_.broken) {
        fail(rules_.checkpoint->finish(report_.last.id));
        if (!report_.broken || report_.broken->objection == Objection::notVouchedFor) {
            report_.vouching = rules_.checkpoint->vouching();
        }
    }
    checkRequired();
    report_.filtered = rules_.filtered;
    if (report_.broken && report_.broken->objection == Objection::broken) {
        report_.pruned.clear(); // Nothing says any more that these were pruned.
    }
    return report_;
}

ChainHead prunedThrough(const AuditEvent& pruned) {
    const Json metadata = metadataOrNull(pruned);
    return {.id = parseInteger(metadata["through_id"].text()).value_or(0),
            .hash = parseDigest(metadata["through_hash"].text()).value_or(Digest{})};
}

} // namespace tenantctl
