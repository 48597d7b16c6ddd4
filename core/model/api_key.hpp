#pragma once

#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"
#include "core/model/columns.hpp"

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

/// A key has the first of these that applies.
enum class KeyStatus : std::uint8_t { revoked, expired, suspended, rotated, live };

constexpr auto enumNames(KeyStatus /*tag*/) {
    return std::array{"revoked", "expired", "suspended", "rotated", "live"};
}

struct ApiKey {
    KeyId id;
    TenantId tenantId;
    std::optional<ProjectId> projectId;
    std::string product;
    std::string name;
    std::vector<std::string> scopes;
    std::string prefix;
    std::string createdBy;
    std::optional<Instant> expiresAt;
    std::optional<Instant> revokedAt;
    std::optional<KeyId> replacedBy;
    Instant createdAt;
    std::optional<Instant> lastUsedAt;
    std::int64_t sequence = 0; ///< Given by the store. Lists run in this order.
    std::optional<Instant> suspendedAt;
    std::vector<std::string> allowedIps; ///< Addresses and CIDR blocks. Empty when any address will do.

    // What the customer did itself. It may undo that, and nothing that an operator did.
    bool issuedByTenant = false;
    bool suspendedByTenant = false;
    bool fencedByTenant = false;
    std::optional<Instant> tenantsExpiry; ///< A time and not a flag, so that whoever changes the expiry ends the claim.

    [[nodiscard]] bool hasOperatorsExpiry() const { return expiresAt && expiresAt != tenantsExpiry; }

    /// A suspended key is live: it has not ended, and may be resumed.
    [[nodiscard]] bool liveAt(Instant now) const { return !revokedAt && (!expiresAt || now < *expiresAt); }

    [[nodiscard]] KeyStatus statusAt(Instant now) const {
        if (!liveAt(now)) {
            return revokedAt ? KeyStatus::revoked : KeyStatus::expired;
        }
        if (suspendedAt) {
            return KeyStatus::suspended;
        }
        return replacedBy ? KeyStatus::rotated : KeyStatus::live;
    }

    static void forEachColumn(auto& key, auto visit) {
        using enum Trait;
        visit("id", key.id, visible | fresh);
        visit("tenant_id", key.tenantId, visible | inherited);
        visit("project_id", key.projectId, visible | inherited);
        visit("product", key.product, visible | changeable | inherited);
        visit("name", key.name, visible | changeable | inherited);
        visit("scopes", key.scopes, visible | changeable | inherited);
        visit("allowed_ips", key.allowedIps, visible | changeable | inherited | omittedIfEmpty);
        visit("prefix", key.prefix, visible | fresh);
        visit("created_by", key.createdBy, listed | personal | fresh);
        visit("last_used_at", key.lastUsedAt, visible | fromStore | fresh);
        visit("expires_at", key.expiresAt, visible | changeable | inherited);
        visit("suspended_at", key.suspendedAt, visible | changeable | inherited);
        visit("revoked_at", key.revokedAt, visible | changeable | fresh);
        visit("replaced_by", key.replacedBy, visible | changeable | fresh);
        visit("created_at", key.createdAt, visible | fresh);
        visit("sequence", key.sequence, fromStore | fresh);
        visit("issued_by_tenant", key.issuedByTenant, fresh);
        visit("suspended_by_tenant", key.suspendedByTenant, changeable | inherited);
        visit("fenced_by_tenant", key.fencedByTenant, changeable | inherited);
        visit("tenants_expiry", key.tenantsExpiry, changeable | inherited);
    }
};

/// A fast check for a key that argon2 has accepted once. Worthless without the verify secret.
struct Fingerprint {
    /// Ties the digest to one verify secret and one stored hash, so that a change of either only voids it.
    std::array<std::uint8_t, 8> binding{};
    std::array<std::uint8_t, 16> digest{};
};

/// A key with the columns that never leave core.
struct StoredKey {
    ApiKey key;
    std::string hash;
    std::optional<Fingerprint> fingerprint;
};

/// What verification learnt about a key. It is bookkeeping, not a change, and has no audit event.
struct KeyUsage {
    KeyId keyId;
    std::optional<Instant> usedAt;
    std::optional<Fingerprint> fingerprint;
};

/// `last_used_at` moves in steps of at least this.
constexpr Duration usageResolution = std::chrono::minutes(1);

struct KeyFilter {
    std::optional<TenantId> tenantId;
    std::string prefixStart;
    std::optional<Instant> liveAt;
    std::optional<Instant> unusedSince; ///< A key that was never used counts from its creation.
    std::optional<Instant> expiresBy;
    std::int64_t afterSequence = 0;
    std::optional<KeyId> replacedBy;
    std::optional<KeyStatus> status;
    Instant statusAt;
    bool onlyUnrevoked = false;
    std::optional<Instant> issuedByTenantSince;
};

} // namespace tenantctl
