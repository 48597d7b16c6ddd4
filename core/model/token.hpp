#pragma once

#include "core/base/crypto.hpp"
#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"
#include "core/model/columns.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

enum class Role : std::uint8_t { admin, read, verify, auditWrite, tenantAdmin, meter, support, provision };

constexpr auto enumNames(Role /*tag*/) {
    return std::array{"admin", "read", "verify", "audit-write", "tenant-admin", "meter", "support", "provision"};
}

/// A role that came after 1.1.0 counts in no bound credential, and a JWT has it only by a mapping. So a group that
/// happens to have its name gains nothing.
constexpr bool isLaterRole(Role role) {
    return role > Role::tenantAdmin;
}

/// `admin` includes every role, and `tenant-admin` and `support` include `read`.
inline bool includesRole(const std::vector<Role>& roles, Role needed) {
    return std::ranges::any_of(roles, [&](Role role) {
        const bool reads = role == Role::tenantAdmin || role == Role::support;
        return role == needed || role == Role::admin || (reads && needed == Role::read);
    });
}

/// Somebody who has proved who they are.
struct Caller {
    std::string name; ///< `token:NAME`, `user:ID` or `oidc:SUBJECT`.
    std::string displayName;
    std::vector<Role> roles;
    std::optional<Instant> expiresAt;

    /// The ids or slugs of the only tenants that it reaches. An operator has none of these, which is not an empty list.
    std::optional<std::vector<std::string>> boundTo;

    /// What a bound caller holds beside `roles` in some tenants only, by their ids or slugs.
    std::multimap<std::string, Role> placedRoles;

    /// If it is set, those two have this system's external ids, and no id or slug of ours.
    std::string tenantSystem;

    [[nodiscard]] bool may(Role needed) const { return includesRole(roles, needed); }
    [[nodiscard]] bool expiredAt(Instant now) const { return expiresAt && *expiresAt <= now; }
};

struct OperatorToken {
    TokenId id;
    std::string name;
    std::vector<Role> roles;
    Digest hash{};
    std::optional<Instant> expiresAt;
    std::optional<Instant> revokedAt;
    Instant createdAt;
    std::optional<Instant> lastUsedAt; ///< Kept apart from the row, and read only by those who show it.
    std::optional<TenantId> tenantId;  ///< The tenant that it is bound to.

    [[nodiscard]] Caller holder() const {
        return {.name = "token:" + name,
                .displayName = name,
                .roles = roles,
                .expiresAt = expiresAt,
                .boundTo = tenantId ? std::optional(std::vector{tenantId->str()}) : std::nullopt};
    }

    [[nodiscard]] bool liveAt(Instant now) const { return !revokedAt && (!expiresAt || now < *expiresAt); }

    static void forEachColumn(auto& token, auto visit) {
        using enum Trait;
        visit("id", token.id, none);
        visit("name", token.name, none);
        visit("roles", token.roles, none);
        visit("hash", token.hash, none);
        visit("expires_at", token.expiresAt, changeable);
        visit("revoked_at", token.revokedAt, changeable);
        visit("created_at", token.createdAt, none);
        visit("tenant_id", token.tenantId, none);
    }
};

/// A short-lived credential of one end user of one tenant. There are very many, so servers load them one by one.
struct UserToken {
    TokenId id; ///< The start of the hash, so that a plaintext finds its row.
    TenantId tenantId;
    std::string user; ///< `user:ID`, as events name them.
    std::string userName;
    std::vector<Role> roles;
    Digest hash{};
    std::string issuedBy;
    Instant expiresAt;
    std::optional<Instant> revokedAt;
    Instant createdAt;

    [[nodiscard]] bool liveAt(Instant now) const { return !revokedAt && now < expiresAt; }

    static void forEachColumn(auto& token, auto visit) {
        using enum Trait;
        visit("id", token.id, none);
        visit("tenant_id", token.tenantId, none);
        visit("holder", token.user, personal);
        visit("holder_name", token.userName, none);
        visit("roles", token.roles, none);
        visit("hash", token.hash, none);
        visit("issued_by", token.issuedBy, personal);
        visit("expires_at", token.expiresAt, none);
        visit("revoked_at", token.revokedAt, changeable);
        visit("created_at", token.createdAt, none);
    }
};

struct UserTokenFilter {
    std::optional<TokenId> id;
    std::optional<TenantId> tenantId;
    std::string user;
    std::string issuedBy;
    std::optional<Instant> liveAt;
};

/// When each token was last accepted. It is bookkeeping, not a change, and has no audit event.
using TokenUses = std::map<TokenId, Instant>;

} // namespace tenantctl
