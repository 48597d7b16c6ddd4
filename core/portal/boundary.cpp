#include "core/portal/boundary.hpp"

#include "core/access/tokens.hpp"
#include "core/access/user_tokens.hpp"
#include "core/base/lists.hpp"
#include "core/tenants/tenants.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

/// What looks like an id is never tried as a slug, so that no slug can stand in for a tenant that has gone.
CachedReads::Answer<Tenant> tenantsOf(const Caller& caller, const auto& withId, const auto& withSlug,
                                      const auto& withExternalId) {
    std::vector<Tenant> named;
    for (const std::string& name : caller.boundTo.value_or(std::vector<std::string>{})) {
        CachedReads::Answer<Tenant> found = std::vector<Tenant>{};
        if (!caller.tenantSystem.empty()) {
            found = withExternalId(OtherId::external(caller.tenantSystem, name));
        } else if (const auto id = TenantId::parse(name)) {
            found = withId(*id);
        } else if (isSlug(name)) {
            found = withSlug(name);
        }
        if (!found) {
            return std::nullopt;
        }
        std::ranges::move(*found, std::back_inserter(named));
    }
    return named;
}

std::vector<Tenant> storedTenantsOf(const Caller& caller, TenantRows& rows) {
    return tenantsOf(
               caller, [&](TenantId id) { return rows.withIds({id}, Lock::none); },
               [&](const std::string& slug) { return rows.withSlugs({slug}, Lock::none); },
               [&](const OtherId& id) { return rows.withOtherIds({id}); })
        .value_or(std::vector<Tenant>{});
}

bool isNameOf(const Tenant& tenant, const std::string& name, const std::string& system) {
    if (!system.empty()) {
        return tenant.hasOtherId(OtherId::external(system, name));
    }
    const auto id = TenantId::parse(name);
    return id ? id == tenant.id : name == tenant.slug;
}

std::vector<Role> inOrder(std::vector<Role> roles) {
    removeRepeats(roles);
    return roles;
}

std::vector<Role> rolesInAll(const Boundary& boundary) {
    std::vector<Role> roles = boundary.rolesIn(boundary.tenants().front());
    for (const Tenant& tenant : boundary.tenants()) {
        const std::vector<Role> held = boundary.rolesIn(tenant);
        std::erase_if(roles, [&](Role role) { return std::ranges::find(held, role) == held.end(); });
    }
    return roles;
}

} // namespace

Boundary::Boundary(const View& view, const Caller& caller)
    : Boundary(caller, storedTenantsOf(caller, view.rows.tenants()), view.now) {}

std::optional<Boundary> Boundary::find(const CachedReads& reads, ReadFrom from, const Caller& caller, Instant now) {
    auto named = tenantsOf(
        caller, [&](TenantId id) { return reads.tenant(from, id); },
        [&](const std::string& slug) { return reads.tenantWithSlug(from, slug); },
        [&](const OtherId& id) { return reads.tenantWithExternalId(from, id); });
    return named ? std::optional(Boundary(caller, std::move(*named), now)) : std::nullopt;
}

Boundary::Boundary(Caller caller, std::vector<Tenant> named, Instant now) : caller_(std::move(caller)), now_(now) {
    for (Tenant& tenant : named) {
        if (tenant.status != TenantStatus::archived && !holds(tenant.id)) {
            ids_.push_back(tenant.id);
            tenants_.push_back(std::move(tenant));
        }
    }
    if (tenants_.empty()) {
        throw Error(ErrorCode::unauthorized, "the credential's tenant is unknown, archived or deleted");
    }
    std::ranges::sort(ids_);
    std::ranges::sort(tenants_, {}, &Tenant::id);
}

std::vector<Role> Boundary::rolesIn(const Tenant& tenant) const {
    std::vector<Role> roles = caller_.roles;
    for (const auto& [place, role] : caller_.placedRoles) {
        if (isNameOf(tenant, place, caller_.tenantSystem)) {
            roles.push_back(role);
        }
    }
    return inOrder(std::move(roles));
}

std::optional<Boundary> Boundary::forRole(Role needed) const {
    const auto holdsIn = [&](const Tenant& tenant) { return includesRole(rolesIn(tenant), needed); };
    if (std::ranges::none_of(tenants_, holdsIn)) {
        return std::nullopt;
    }
    const bool changes = needed == Role::tenantAdmin || needed == Role::auditWrite;
    Boundary part = *this;
    part.needed_ = needed;
    std::erase_if(part.tenants_, [&](const Tenant& tenant) {
        return !holdsIn(tenant) && !(changes && includesRole(rolesIn(tenant), Role::read));
    });
    part.ids_.resize(part.tenants_.size());
    std::ranges::transform(part.tenants_, part.ids_.begin(), &Tenant::id);
    return part;
}

bool Boundary::isUpheldBy(const Boundary& later) const {
    const auto part = needed_ ? later.forRole(*needed_) : later;
    return part && part->ids_ == ids_;
}

TenantId Boundary::account() const {
    TenantId account = ids_.front();
    if (ids_.size() > 1) {
        std::copy_n(sha256(Json(ids_).dump()).begin(), account.bytes.size(), account.bytes.begin());
    }
    return account;
}

bool Boundary::holds(std::optional<TenantId> id) const {
    return std::ranges::find(ids_, id) != ids_.end();
}

TenantId Boundary::namedOrOnly(std::optional<TenantId> named) const {
    if (!named && ids_.size() > 1) {
        throw invalidField("tenant_id", "is required with a credential of several tenants");
    }
    return named.value_or(ids_.front());
}

void Boundary::requireWritable(std::optional<TenantId> id) const {
    const auto found = std::ranges::find(tenants_, id, &Tenant::id);
    if (found == tenants_.end()) {
        throw Error(ErrorCode::notFound, "no tenant " + quote(id ? id->str() : ""));
    }
    requireWritable(*found);
}

void Boundary::requireWritable(const Tenant& tenant) const {
    if (needed_ && !includesRole(rolesIn(tenant), *needed_)) {
        throw Error(ErrorCode::forbidden,
                    "this route needs the role " + std::string(nameOf(*needed_)) + " in tenant " + tenant.slug);
    }
    if (isFrozen(tenant)) {
        throw Error(ErrorCode::forbidden, "tenant " + tenant.slug + " is frozen, so its credentials can only read");
    }
}

Caller holderOfToken(const View& view, std::string_view plaintext) {
    if (looksLikeUserToken(plaintext)) {
        return userTokenHolder(view, plaintext);
    }
    for (const OperatorToken& token : looksLikeToken(plaintext) ? listTokens(view) : std::vector<OperatorToken>{}) {
        if (token.hash == (token.tenantId ? hashBoundToken : hashToken)(plaintext) && token.liveAt(view.now)) {
            return token.holder();
        }
    }
    throw Error(ErrorCode::unauthorized, "the token is unknown, revoked or expired");
}

Json describeCaller(const Caller& caller, const Boundary* boundary) {
    const std::vector<Role> roles = boundary != nullptr ? rolesInAll(*boundary) : inOrder(caller.roles);
    Json described = Json::object({{"caller", caller.name},
                                   {"name", caller.displayName},
                                   {"roles", roles},
                                   {"expires_at", caller.expiresAt},
                                   {"bound", boundary != nullptr}});
    if (boundary == nullptr) {
        return described;
    }
    Json tenants = Json::array();
    for (const Tenant& tenant : boundary->tenants()) {
        tenants.push(Json::object({{"id", tenant.id},
                                   {"slug", tenant.slug},
                                   {"name", tenant.name},
                                   {"read_only", boundary->isFrozen(tenant)},
                                   {"roles", caller.placedRoles.empty() ? Json() : Json(boundary->rolesIn(tenant))}}));
    }
    return described.add("tenants", std::move(tenants));
}

} // namespace tenantctl
