#pragma once

#include "core/base/crypto.hpp"
#include "core/base/ids.hpp"
#include "core/model/columns.hpp"

#include <compare>
#include <optional>
#include <string>
#include <vector>

// The RFC 6962 tree whose entries are the events' hashes.

namespace tenantctl {

/// The perfect subtree over the `index`th run of 2^`level` entries.
struct TreeNodeId {
    std::int64_t level = 0;
    std::int64_t index = 0;

    auto operator<=>(const TreeNodeId&) const = default;
};

struct TreeNode {
    TreeNodeId id;
    Digest hash{};
};

/// Lower nodes are computed when they are needed, from a tile of 256 entries.
constexpr std::int64_t lowestStoredLevel = 8;
constexpr std::int64_t entriesInTile = std::int64_t{1} << lowestStoredLevel;

/// Where the tree starts, and how far its nodes are stored.
struct StoredTree {
    EventId firstId = 1;
    std::int64_t size = 0;
    std::string checkpoint; ///< The signed one for `size`. Empty until the first signing has finished.
    std::vector<std::string> checkpointsByKey; ///< The latest of each signing key.

    static void forEachColumn(auto& tree, auto visit) {
        using enum Trait;
        visit("first_id", tree.firstId, changeable);
        visit("size", tree.size, changeable);
        visit("checkpoint", tree.checkpoint, changeable);
        visit("checkpoints_by_key", tree.checkpointsByKey, changeable);
    }
};

/// An event's place in the chain. Of a pruned event only the hash is left.
struct ChainLink {
    EventId id = 0;
    Digest hash{};
    std::optional<Digest> previousHash;
};

} // namespace tenantctl
