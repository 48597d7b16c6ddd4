#pragma once

#include "core/audit/tree/note.hpp"
#include "core/change.hpp"

// The signed checkpoints that the database keeps for whoever asks: the latest of each key.

namespace tenantctl {

/// The one that reaches furthest comes first. Of two that end alike, that is the one that was signed later.
std::vector<SignedCheckpoint> signedCheckpoints(const View& view);

/// The first of those.
std::optional<SignedCheckpoint> latestSignedCheckpoint(const View& view);

/// The latest of all, or that of one key, which is named by its origin, its id, or as its verifier key starts. Throws
/// `notFound` if there is none.
SignedCheckpoint requireSignedCheckpoint(const View& view, std::string key = {});

/// Keeps a checkpoint, unless its key has one that reaches further. The tree has been started.
void publishCheckpoint(const View& view, const SignedCheckpoint& checkpoint);

} // namespace tenantctl
