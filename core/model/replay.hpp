#pragma once

#include "core/base/crypto.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"

#include <string>
#include <vector>

namespace tenantctl {

/// The first answer to a request with an idempotency key.
struct Replay {
    std::string caller;
    std::string key;
    Digest request{};
    int status = 0;
    std::string body;
    Instant createdAt;

    // Whom it is about, for exports and erasures. The body may not say.
    std::vector<TenantId> tenants;
    std::vector<std::string> people;

    static void forEachColumn(auto& replay, auto visit) {
        visit("caller", replay.caller);
        visit("key", replay.key);
        visit("request", replay.request);
        visit("status", replay.status);
        visit("body", replay.body);
        visit("created_at", replay.createdAt);
        visit("tenants", replay.tenants);
        visit("people", replay.people);
    }
};

} // namespace tenantctl
