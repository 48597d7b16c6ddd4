#pragma once

#include "core/store/store.hpp"

#include <map>
#include <mutex>
#include <unordered_map>

namespace tenantctl {

/// What a portal reads on every page: tenants, their entitlements, the catalog, the plans and its users' tokens. Like
/// `VerifyCache`, it does not know when it may be believed. It keeps only small answers, because they are served on the
/// network thread.
class ReadCache {
public:
    /// Taken before the store is asked. Whatever was read under a ticket is kept only if nothing was invalidated since.
    enum class Ticket : std::uint64_t {};

    [[nodiscard]] std::optional<Tenant> tenant(TenantId id) const;
    [[nodiscard]] std::optional<Tenant> tenantWithSlug(const std::string& slug) const;
    [[nodiscard]] std::optional<Tenant> tenantWithExternalId(const OtherId& id) const;
    [[nodiscard]] std::optional<std::vector<Entitlement>> entitlements(TenantId id) const;
    [[nodiscard]] std::optional<std::vector<Product>> catalog() const;
    [[nodiscard]] std::optional<std::vector<DeclaredPlan>> plans() const;
    [[nodiscard]] std::optional<UserToken> userToken(TokenId id) const;

    [[nodiscard]] Ticket ticket() const;
    void keep(Ticket ticket, const Tenant& tenant);
    void keep(Ticket ticket, const UserToken& token);
    void keep(Ticket ticket, const std::vector<Product>& catalog);
    void keep(Ticket ticket, const std::vector<DeclaredPlan>& plans);

    /// Only beside their tenant: those of a new tenant post no notice, so "none" must not be kept before it exists.
    void keep(Ticket ticket, TenantId id, const std::vector<Entitlement>& entitlements);

    void invalidate(const std::vector<Notice>& notices);

private:
    struct Held {
        Tenant tenant;
        std::optional<std::vector<Entitlement>> entitlements;
    };

    struct Contents {
        std::unordered_map<TenantId, Held> tenants;
        std::unordered_map<std::string, TenantId> idsBySlug;
        std::map<OtherId, TenantId> idsByExternalId;
        std::optional<std::vector<Product>> catalog;
        std::optional<std::vector<DeclaredPlan>> plans;
        std::unordered_map<TokenId, UserToken> userTokens;
        std::size_t bytesKept = 0; ///< Since it was last emptied. What was invalidated still counts.
    };

    /// Runs `put` under the lock, if the ticket is still good and the answer is small.
    void admit(Ticket ticket, std::size_t bytes, const std::function<void()>& put);

    mutable std::mutex mutex_;
    std::uint64_t invalidations_ = 0;
    Contents contents_;
};

} // namespace tenantctl
