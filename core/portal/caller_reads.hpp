#pragma once

#include "core/cache/cached_reads.hpp"
#include "core/portal/boundary.hpp"

namespace tenantctl {

/// The cached reads as one caller may have them, with the answers and errors of core's functions on a `BoundStore`.
/// Each gives nothing if it would have to ask the store and may not.
struct CallerReads {
    const CachedReads& cached;
    ReadFrom from;
    const Boundary* boundary; ///< Null for an operator.
    Instant now;

    [[nodiscard]] std::optional<Tenant> getTenant(TenantId id) const;
    [[nodiscard]] std::optional<Tenant> getTenantBySlug(const std::string& slug) const;
    [[nodiscard]] std::optional<std::vector<Entitlement>> listEntitlements(TenantId id) const;
    [[nodiscard]] std::optional<std::vector<Product>> listProducts() const { return cached.catalog(from); }
};

} // namespace tenantctl
