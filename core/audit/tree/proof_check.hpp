#pragma once

#include "core/audit/tree/note.hpp"
#include "core/base/files.hpp"
#include "core/base/progress.hpp"

namespace tenantctl {

struct ProofCheck {
    VerifierKey key;
    std::vector<SignedCheckpoint> checkpoints; ///< Each must be one that a proof is about. They overrule a proof's own.
    bool strict = false;                       ///< A proof of a bare hash does not count.
};

struct ProofReport {
    std::int64_t events = 0;
    std::int64_t bareHashes = 0; ///< Of pruned or erased events.
    std::int64_t repeats = 0;    ///< Proofs of an event that was already counted.
    std::int64_t treeSize = 0;   ///< The largest of any proof.
    std::vector<std::pair<std::int64_t, std::int64_t>> consistentSizes;
    std::optional<std::string> problem;
};

Json toJson(const ProofReport& report);

/// Checks a file of proofs, each on one line or spread over several, with nothing else. It stops at the first bad one.
ProofReport checkProofs(File& file, const ProofCheck& check, const Progress& progress);

} // namespace tenantctl
