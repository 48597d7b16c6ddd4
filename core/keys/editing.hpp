#pragma once

#include "core/keys/keys.hpp"

// Changing a key that stays the same secret.

namespace tenantctl {

/// Fields to set. The others keep their values.
struct KeyUpdate {
    std::optional<std::string> name;
    std::optional<std::vector<std::string>> scopes;
    std::vector<std::string> addScopes;
    std::vector<std::string> removeScopes;
    Patch<Instant> expiresAt;
    std::optional<std::vector<std::string>> allowedIps; ///< An empty list lifts the limit.

    static void forEachField(auto& update, auto visit) {
        visit("name", update.name, &ApiKey::name);
        visit("scopes", update.scopes, &ApiKey::scopes);
        visit("expires_at", update.expiresAt, &ApiKey::expiresAt);
        visit("allowed_ips", update.allowedIps, &ApiKey::allowedIps);
    }
};

/// It never revives a key that has ended, nor lets a rotated one live longer.
ApiKey updateKey(Change& change, KeyId id, const KeyUpdate& update);

/// A key that has ended or is suspended already is left as it is.
ApiKey suspendKey(Change& change, KeyId id, std::string_view reason = {});
ApiKey resumeKey(Change& change, KeyId id);

/// The key's successor and predecessor, as far as they are live. A change to one key leaves them as they are.
std::vector<ApiKey> liveRelatives(const View& view, const ApiKey& key);

} // namespace tenantctl
