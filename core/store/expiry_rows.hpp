#pragma once

#include "core/model/api_key.hpp"
#include "core/model/tenant.hpp"

#include <cstdint>
#include <optional>
#include <vector>

namespace tenantctl {

/// The instants whose passing is news.
struct ExpiryWindow {
    Instant since; ///< Exclusive.
    Instant until;

    [[nodiscard]] bool includes(std::optional<Instant> instant) const { return instant > since && instant <= until; }
};

/// Finds the trials, entitlements and keys that have run out and have no event for it yet.
class ExpiryRows {
public:
    virtual ~ExpiryRows() = default;

    /// From when the store began to watch, to its own present. It is read once in a transaction.
    virtual ExpiryWindow watched() = 0;

    /// The owners of up to `limit` of each kind, the oldest first, apart from those tenants. Changes of plan and
    /// overrides are among the kinds, and count however long before the window they were due.
    virtual std::vector<TenantId> tenantsWithUnrecorded(const ExpiryWindow& window, const std::vector<TenantId>& except,
                                                        std::int64_t limit) = 0;

    /// Locks those of the tenants that it need not wait for.
    virtual std::vector<TenantId> lockFree(const std::vector<TenantId>& ids) = 0;

    /// Marks up to `limit` of these tenants' keys as recorded, and returns them. One that was revoked first never
    /// expired, and one that is locked is left for later.
    virtual std::vector<KeyId> markKeys(const std::vector<TenantId>& ids, const ExpiryWindow& window,
                                        std::int64_t limit) = 0;
};

} // namespace tenantctl
