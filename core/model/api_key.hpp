#pragma once

#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"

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

    /// Without `lastUsedAt` and `sequence`, which the store keeps by itself.
    static void forEachColumn(auto& key, auto visit) {
        visit("id", key.id);
        visit("tenant_id", key.tenantId);
        visit("project_id", key.projectId);
        visit("product", key.product);
        visit("name", key.name);
        visit("scopes", key.scopes);
        visit("prefix", key.prefix);
        visit("created_by", key.createdBy);
        visit("expires_at", key.expiresAt);
        visit("revoked_at", key.revokedAt);
        visit("replaced_by", key.replacedBy);
        visit("created_at", key.createdAt);
        visit("suspended_at", key.suspendedAt);
        visit("allowed_ips", key.allowedIps);
        visit("issued_by_tenant", key.issuedByTenant);
        visit("suspended_by_tenant", key.suspendedByTenant);
        visit("fenced_by_tenant", key.fencedByTenant);
        visit("tenants_expiry", key.tenantsExpiry);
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
};

} // namespace tenantctl
