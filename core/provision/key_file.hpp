#pragma once

#include "core/keys/keys.hpp"
#include "core/provision/sheet.hpp"

// The JSON Lines or CSV file of `key import`.

namespace tenantctl {

struct KeyRow {
    const Json* source = nullptr;
    std::string tenant; ///< A slug or an id.
    std::optional<KeyId> id;
    KeyCreate fields;
    std::string prefix;
    std::string hash; ///< In our own spelling, or empty if it could not be read.
    std::optional<Instant> createdAt;
    std::optional<Instant> lastUsedAt;
    std::optional<Instant> revokedAt;
};

struct KeyFile {
    std::string name;
    std::shared_ptr<Sheet> sheet;
    std::vector<KeyRow> keys;
};

KeyFile readKeyFile(const std::string& fileName, std::string_view bytes, const ImportOptions& options);

} // namespace tenantctl
