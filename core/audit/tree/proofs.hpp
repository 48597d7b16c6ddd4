#pragma once

#include "core/audit/tree/published.hpp"
#include "core/audit/tree/reader.hpp"
#include "core/model/event.hpp"

namespace tenantctl {

/// A tree that a proof speaks of, with its checkpoint if that is at hand.
struct ProvedTree {
    merkle::Head head;
    std::string checkpoint;
};

struct InclusionProof {
    EventId id = 0;
    Digest hash{};
    std::optional<AuditEvent> event; ///< Absent once it is pruned or erased. Its hash can still be proved.
    std::int64_t index = 0;
    ProvedTree tree;
    std::vector<Digest> hashes;
};

struct ConsistencyProof {
    ProvedTree older;
    ProvedTree newer;
    std::vector<Digest> hashes;
};

/// Makes proofs from the stored tree, and checks each one before it gives it out.
class Prover {
public:
    /// The key is named as for `requireSignedCheckpoint`.
    explicit Prover(const View& view, const std::string& key = {});

    // The tree of a size, or of the latest checkpoint; or the tree of a checkpoint, which must be one of this log.
    ProvedTree treeOf(const View& view, std::optional<std::int64_t> size, std::string_view field = "tree_size");
    ProvedTree treeOf(const View& view, const SignedCheckpoint& checkpoint);

    [[nodiscard]] EventRange eventsOf(const ProvedTree& tree) const;

    InclusionProof include(const View& view, EventId id, const ProvedTree& tree);
    InclusionProof include(const View& view, const AuditEvent& event, const ProvedTree& tree);
    ConsistencyProof connect(const View& view, const ProvedTree& older, const ProvedTree& newer);

private:
    InclusionProof includeHash(const View& view, EventId id, const Digest& hash, const ProvedTree& tree);

    SignedCheckpoint latest_;
    TreeReader reader_;
};

} // namespace tenantctl
