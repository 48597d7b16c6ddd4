#pragma once

#include "core/base/crypto.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"
#include "core/model/columns.hpp"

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
        using enum Trait;
        visit("caller", replay.caller, none);
        visit("key", replay.key, none);
        visit("request", replay.request, changeable);
        visit("status", replay.status, changeable);
        visit("body", replay.body, changeable);
        visit("created_at", replay.createdAt, changeable);
        visit("tenants", replay.tenants, changeable);
        visit("people", replay.people, changeable);
    }
};

} // namespace tenantctl
