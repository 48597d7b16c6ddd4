#pragma once

#include "core/cache/cached_reads.hpp"
#include "core/change.hpp"

#include <memory>
#include <vector>

namespace tenantctl {

/// The tenants that a bound caller reaches, as they stood when its request came. There is at least one.
class Boundary {
public:
    /// Tenants that are archived or do not exist drop out. Throws `unauthorized` if none is left.
    Boundary(const View& view, const Caller& caller);

    /// The same through the cache. Absent if that would have to ask the store and may not.
    static std::optional<Boundary> find(const CachedReads& reads, ReadFrom from, const Caller& caller, Instant now);

    [[nodiscard]] const Caller& caller() const { return caller_; }
    [[nodiscard]] const std::vector<Tenant>& tenants() const { return tenants_; }
    [[nodiscard]] const std::vector<TenantId>& ids() const { return ids_; }
    [[nodiscard]] bool holds(std::optional<TenantId> id) const;

    /// Whose shares and rates its requests use. Several tenants together have their own, or a mere reader of one could
    /// use that one's up.
    [[nodiscard]] TenantId account() const;
    [[nodiscard]] bool isFrozen(const Tenant& tenant) const { return !tenant.inService(now_); }

    [[nodiscard]] std::vector<Role> rolesIn(const Tenant& tenant) const;

    /// The part of it in which a request that needs the role may act. A change also keeps the tenants that the caller
    /// can read, so that it is refused there as forbidden and not as unknown. Absent if the role is held nowhere.
    [[nodiscard]] std::optional<Boundary> forRole(Role needed) const;

    /// Whether a boundary that was made later for the same caller would have served this one's request alike.
    [[nodiscard]] bool isUpheldBy(const Boundary& later) const;

    /// The tenant that was named, or else the only one. With several, not naming one is an error.
    [[nodiscard]] TenantId namedOrOnly(std::optional<TenantId> named) const;

    /// Throws for another tenant as for one that does not exist, and `forbidden` for one that the caller can only read.
    void requireWritable(std::optional<TenantId> id) const;
    void requireWritable(const Tenant& tenant) const;

private:
    Boundary(Caller caller, std::vector<Tenant> named, Instant now);

    Caller caller_;
    Instant now_;
    std::vector<Tenant> tenants_; ///< In the order of their ids.
    std::vector<TenantId> ids_;
    std::optional<Role> needed_; ///< What it was narrowed to.
};

using SharedBoundary = std::shared_ptr<const Boundary>;

/// An operator has none.
inline std::optional<TenantId> accountOf(const SharedBoundary& boundary) {
    return boundary ? std::optional(boundary->account()) : std::nullopt;
}

/// Whose a token of either kind is, straight from the store. Throws `unauthorized` unless it is live.
Caller holderOfToken(const View& view, std::string_view plaintext);

/// The answer to "who am I?". An operator has no boundary.
Json describeCaller(const Caller& caller, const Boundary* boundary);

} // namespace tenantctl
