#include "core/audit/tree/proofs.hpp"

#include "core/audit/log.hpp"
#include "core/audit/search.hpp"
#include "core/base/text.hpp"
#include "core/model/event_hash.hpp"

#include <fmt/core.h>

namespace tenantctl {

Prover::Prover(const View& view, const std::string& key)
    : latest_(requireSignedCheckpoint(view, key)), reader_(latest_.firstId(), latest_.tree().size) {}

ProvedTree Prover::treeOf(const View& view, std::optional<std::int64_t> size, std::string_view field) {
    const std::int64_t largest = latest_.tree().size;
    if (size.value_or(largest) == largest) {
        return {latest_.tree(), latest_.text()};
    }
    if (*size < 0 || *size > largest) {
        throw invalidField(std::string(field),
                           fmt::format("must be from 0 to {}, the size of the latest signed checkpoint", largest));
    }
    return {.head = reader_.frontierAt(view, *size).head()};
}

ProvedTree Prover::treeOf(const View& view, const SignedCheckpoint& checkpoint) {
    const merkle::Head& tree = checkpoint.tree();
    if (checkpoint.firstId() != latest_.firstId() || tree.size > latest_.tree().size ||
        treeOf(view, tree.size).head != tree) {
        throw Error(ErrorCode::checkFailed,
                    fmt::format("the checkpoint that ends at event {} is not one of this log", checkpoint.lastId()),
                    "Either it is another log's, or events were lost or rewritten. To find out: tenantctl audit verify "
                    "--checkpoint FILE --key KEY");
    }
    return {tree, checkpoint.text()};
}

EventRange Prover::eventsOf(const ProvedTree& tree) const {
    return {latest_.firstId(), latest_.firstId() + tree.head.size - 1};
}

InclusionProof Prover::include(const View& view, EventId id, const ProvedTree& tree) {
    const EventRange covered = eventsOf(tree);
    if (const EventId head = chainHead(view).id; id < 1 || id > head) {
        throw Error(ErrorCode::notFound, fmt::format("no event {}: the log ends at event {}", id, head));
    }
    if (id < covered.firstId) {
        throw Error(ErrorCode::notFound,
                    fmt::format("event {} was pruned before the first signing, and the tree starts at event {}", id,
                                covered.firstId));
    }
    if (id > covered.lastId) {
        throw Error(ErrorCode::conflict,
                    fmt::format("event {} is newer than the checkpoint, which ends at event {}", id, covered.lastId),
                    "Sign a new one: tenantctl audit checkpoint --sign FILE");
    }
    const auto found = findEvent(view, id);
    return found ? include(view, *found, tree) : includeHash(view, id, readLinks(view, {id, id}).front().hash, tree);
}

InclusionProof Prover::include(const View& view, const AuditEvent& event, const ProvedTree& tree) {
    InclusionProof proof = includeHash(view, event.id, event.hash, tree);
    if (event.erasedBy) {
        return proof;
    }
    if (hashEvent(event) != event.hash) {
        throw Error(ErrorCode::checkFailed,
                    fmt::format("event {} was changed: its fields do not give its hash", event.id),
                    "Look into it: tenantctl audit verify");
    }
    proof.event = event;
    return proof;
}

InclusionProof Prover::includeHash(const View& view, EventId id, const Digest& hash, const ProvedTree& tree) {
    InclusionProof proof{.id = id, .hash = hash, .index = id - latest_.firstId(), .tree = tree};
    proof.hashes = reader_.hashesOf(view, merkle::inclusionSpans(proof.index, tree.head.size));
    if (!merkle::provesInclusion(proof.hashes, proof.index, hash, tree.head)) {
        throw damagedTree(fmt::format("event {} does not lead to the checkpoint's root", id));
    }
    return proof;
}

ConsistencyProof Prover::connect(const View& view, const ProvedTree& older, const ProvedTree& newer) {
    if (older.head.size > newer.head.size) {
        throw Error(ErrorCode::invalidInput,
                    fmt::format("the older tree must come first, but it has {} and the other {}",
                                plural(older.head.size, "event"), newer.head.size));
    }
    ConsistencyProof proof{older, newer,
                           reader_.hashesOf(view, merkle::consistencySpans(older.head.size, newer.head.size))};
    if (!merkle::provesConsistency(proof.hashes, older.head, newer.head)) {
        throw damagedTree("the stored tree does not lead from the one root to the other");
    }
    return proof;
}

} // namespace tenantctl
