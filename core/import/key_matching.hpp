#pragma once

#include "core/import/key_file.hpp"

#include <vector>

// Which stored key a row stands for. Hashes are salted and may be replaced, so a row can be a key that is here already
// without sharing its hash or its id. Adding it again would leave a twin that outlives the key's revocation.

namespace tenantctl {

/// A row with its tenant and the key that it is, or is to become.
struct PlacedKey {
    const KeyRow* row = nullptr;
    TenantId tenantId;
    KeyId id;
};

/// Gives each row its id. A row that cannot be placed safely is a problem, and is left out.
std::vector<PlacedKey> matchKeys(const View& view, std::vector<PlacedKey> rows, FileProblems& problems,
                                 const Progress& progress);

} // namespace tenantctl
