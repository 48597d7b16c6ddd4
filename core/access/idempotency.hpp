#pragma once

#include "core/registry.hpp"

namespace tenantctl {

constexpr Duration replayLifetime = std::chrono::hours(24);

struct IdempotencyKey {
    std::string caller;
    std::string key;
    Digest request{};              ///< Of everything that makes the request what it is. It must cover no secret.
    std::vector<TenantId> tenants; ///< Whose the request is, in case it records no event that says so.
};

/// The stored answer, if this request was made before. Concurrent repeats wait here until the first one ends.
std::optional<Replay> findReplay(Change& change, const IdempotencyKey& key);

/// Stores the answer in the transaction that earned it.
void saveReplay(Change& change, const IdempotencyKey& key, int status, std::string body);

void forgetOldReplays(const Registry& registry);

} // namespace tenantctl
