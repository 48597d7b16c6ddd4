#pragma once

#include "core/import/sheet.hpp"
#include "core/keys/keys.hpp"

#include <memory>

// The JSON or CSV file of `key import`.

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
    bool isRevokedByFlag = false;
    bool hasName = true;
    bool hasScopes = false; ///< Whether the file speaks of them at all.
    std::string project;    ///< A slug or an id.
    std::string plaintext;  ///< Only to recognise a key that is here under another hash.

    [[nodiscard]] std::optional<Instant> revocation(Instant now) const {
        return !revokedAt && isRevokedByFlag ? now : revokedAt;
    }

    [[nodiscard]] bool liveAt(Instant now) const {
        return !revocation(now) && now < fields.expiresAt.value_or(Instant::max());
    }
};

struct KeyFile {
    std::string name;
    std::shared_ptr<Sheet> sheet;
    std::vector<KeyRow> keys;
    std::string tenantBy; ///< As in `ImportOptions`.
};

KeyFile readKeyFile(const std::string& fileName, std::string_view bytes, const ImportOptions& options);

} // namespace tenantctl
