#pragma once

#include "core/audit/tree/published.hpp"
#include "core/base/files.hpp"
#include "core/base/progress.hpp"
#include "core/registry.hpp"

#include <filesystem>

namespace tenantctl {

/// The last checkpoint that a key signed, in a file that the database's owner cannot reach. While one of these lives,
/// other signers with their files in the same directory wait.
class SignerState {
public:
    explicit SignerState(std::filesystem::path path);

    /// Absent if there is no file yet. One that the key did not sign is refused.
    [[nodiscard]] std::optional<SignedCheckpoint> recall(const VerifierKey& key) const;
    void remember(const SignedCheckpoint& checkpoint);

    [[nodiscard]] const std::filesystem::path& path() const { return path_; }

private:
    std::filesystem::path path_;
    File directory_;
};

/// Extends the tree to the head of the chain, and signs it. Throws `checkFailed` if a link is broken, or if the log
/// does not extend the last checkpoint of this key. It reads hashes only: an event whose content was altered does not
/// fit the signed hash, and stays evident.
SignedCheckpoint signCheckpoint(const Registry& registry, const SigningKey& key, SignerState& state,
                                const Progress& progress, const Warn& warn);

} // namespace tenantctl
