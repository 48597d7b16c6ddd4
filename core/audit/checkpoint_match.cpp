#include "core/audit/checkpoint_match.hpp"

#include "core/audit/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {

CheckpointMatch::CheckpointMatch(Checkpoint checkpoint, EarlierEntries earlier)
    : checkpoint_(std::move(checkpoint)), earlier_(std::move(earlier)) {
    if (const auto* note = std::get_if<SignedCheckpoint>(&checkpoint_)) {
        firstId_ = note->firstId();
        vouching_.id = note->lastId();
    } else {
        vouching_.id = std::get<ChainHead>(checkpoint_).id;
    }
}

void CheckpointMatch::startRun(EventId id) {
    vouching_ = {.id = vouching_.id, .range = {id, id - 1}, .pruned = {firstId_, id - 1}};
    restingOn_.clear();
    if (const auto* note = std::get_if<SignedCheckpoint>(&checkpoint_)) {
        if (id == firstId_) {
            frontier_.emplace();
        } else {
            frontier_ = earlier_ ? earlier_(*note, id - firstId_) : std::nullopt;
        }
    }
}

void CheckpointMatch::count(const AuditEvent& event) {
    auto entry = restingOn_.extract(event.id);
    std::vector<EventId> ids = entry ? std::move(entry.mapped()) : std::vector<EventId>{};
    ids.push_back(event.id);
    if (!event.erasedBy) {
        vouching_.events += std::ssize(ids);
        return;
    }
    std::vector<EventId>& waiting = restingOn_[*event.erasedBy];
    if (waiting.size() < ids.size()) { // Copying the shorter list keeps a long line of records cheap.
        waiting.swap(ids);
    }
    waiting.insert(waiting.end(), ids.begin(), ids.end());
}

/// At the checkpoint's last event, whatever still waits rests on something that the checkpoint does not cover.
void CheckpointMatch::noteErasedSince() {
    constexpr std::size_t mostRanges = 100;
    std::vector<EventId> ids;
    for (const auto& [record, waiting] : restingOn_) {
        ids.insert(ids.end(), waiting.begin(), waiting.end());
    }
    std::ranges::sort(ids);
    std::vector<EventRange>& ranges = vouching_.firstErased;
    for (const EventId id : ids) {
        if (!ranges.empty() && ranges.back().lastId == id - 1) {
            ranges.back().lastId = id;
        } else if (ranges.size() < mostRanges) {
            ranges.push_back({id, id});
        }
        if (std::holds_alternative<ChainHead>(checkpoint_) && id - vouching_.range.firstId > vouching_.erased) {
            vouching_.beforeErasure = {vouching_.range.firstId, id - 1};
        }
        ++vouching_.erased;
    }
}

std::optional<ChainBreak> CheckpointMatch::add(const AuditEvent& event, bool startsRun) {
    if (event.id < firstId_ || event.id > vouching_.id) {
        return std::nullopt;
    }
    if (startsRun || event.id == firstId_) {
        startRun(event.id);
    }
    vouching_.range.lastId = event.id;
    count(event);
    if (frontier_) {
        frontier_->append(event.hash);
    }
    if (event.id != vouching_.id) {
        return std::nullopt;
    }
    noteErasedSince();
    return compare(event);
}

std::optional<ChainBreak> CheckpointMatch::compare(const AuditEvent& last) const {
    const auto* note = std::get_if<SignedCheckpoint>(&checkpoint_);
    if (note != nullptr && !frontier_) {
        return ChainBreak{firstId_, Damage::missing,
                          fmt::format("the signed tree cannot be computed without {}", describe(vouching_.pruned)),
                          Objection::needsArchive,
                          "Add the archives with --archive FILE, or check an export made with --proofs."};
    }
    if (note != nullptr ? frontier_->head() == note->tree() : std::get<ChainHead>(checkpoint_).hash == last.hash) {
        return std::nullopt;
    }
    return ChainBreak::at(last.id, Damage::changed,
                          fmt::format("its {} differs from the checkpoint's, so it or an earlier one was rewritten",
                                      note != nullptr ? "tree" : "hash"));
}

std::optional<ChainBreak> CheckpointMatch::finish(EventId lastId) {
    const EventRange all{firstId_, vouching_.id};
    if (lastId < all.lastId) {
        return ChainBreak::at(lastId + 1, Damage::missing, fmt::format("the checkpoint is at event {}", all.lastId));
    }
    if (all.count() > 0 && vouching_.range.lastId != all.lastId) {
        vouching_ = {.id = all.lastId, .pruned = all};
        ChainBreak gone =
            ChainBreak::at(all.lastId, Damage::missing, "the checkpoint ends there, among the pruned events");
        gone.objection = Objection::notVouchedFor;
        gone.hint = "Add the archive of that prune with --archive FILE. Without it, the prune may be forged.";
        return gone;
    }
    if (all.count() > 0 && vouching_.events == 0) {
        return ChainBreak{all.lastId, Damage::changed,
                          fmt::format("what is left of it, {}, was erased since", describe(vouching_.range)),
                          Objection::notVouchedFor, "Take a new checkpoint after each erasure."};
    }
    return std::nullopt;
}

} // namespace tenantctl
