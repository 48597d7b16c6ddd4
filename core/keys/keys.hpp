#pragma once

#include "core/keys/hasher.hpp"
#include "core/tenants/tenants.hpp"

namespace tenantctl {

/// The reason in the event of a key that was revoked by its plaintext.
constexpr std::string_view leakedReason = "leaked";

struct KeyCreate {
    TenantId tenantId;
    std::optional<ProjectId> projectId;
    std::string name;
    std::string product;
    std::vector<std::string> scopes;
    std::string createdBy;
    std::optional<Instant> expiresAt;
    std::optional<Instant> suspendedAt; ///< Only an import sets it.
    std::vector<std::string> allowedIps;

    static void forEachField(auto& request, auto visit) {
        visit("project_id", request.projectId, &ApiKey::projectId);
        visit("name", request.name, &ApiKey::name);
        visit("product", request.product, &ApiKey::product);
        visit("scopes", request.scopes, &ApiKey::scopes);
        visit("created_by", request.createdBy, &ApiKey::createdBy);
        visit("expires_at", request.expiresAt, &ApiKey::expiresAt);
        visit("allowed_ips", request.allowedIps, &ApiKey::allowedIps);
    }
};

struct KeyRotate {
    Duration grace{};
    std::optional<Instant> expiresAt; ///< Of the new key. Left out, it expires when the old one would have.
    bool neverExpires = false;
};

struct IssuedKey {
    ApiKey key;
    std::string plaintext; ///< Empty when the key existed already.

    [[nodiscard]] bool isNew() const { return !plaintext.empty(); }
};

/// With `unusedFor` or `expiringWithin`, only live keys are found.
struct KeySearch {
    std::optional<TenantId> tenantId;
    std::optional<Duration> unusedFor;
    std::optional<Duration> expiringWithin;
    std::int64_t cursor = 0;
    std::optional<KeyStatus> status;
    std::string prefix; ///< The whole of one, or its start.
};

void checkKeyField(Checks& checks, std::string_view name, const std::string& text);
void checkKeyField(Checks& checks, std::string_view name, const std::vector<std::string>& texts);

/// An id or a time that could be read is good.
template <class Value>
void checkKeyField(Checks& /*checks*/, std::string_view /*name*/, const std::optional<Value>& /*value*/) {}

void checkKeyCreate(Checks& checks, const KeyCreate& request);
ApiKey makeKey(KeyId id, const KeyCreate& request, std::string prefix, Instant createdAt);
void recordKeyEvent(Change& change, const char* action, const ApiKey& key, Json metadata = Json::object());

/// For its event, without what that says anyway.
Json describeNewKey(const ApiKey& key);

struct LockedKey {
    Tenant tenant;
    StoredKey stored;
};

/// Every change to a key starts here. The lock is its tenant's.
LockedKey lockKey(Change& change, KeyId id);
void checkExpiry(Checks& checks, std::optional<Instant> expiresAt, Instant now);

ApiKey getKey(const View& view, KeyId id);

/// Finds a key by id or prefix. A prefix that several keys share is an error that lists them.
ApiKey resolveKey(const View& view, const std::string& idOrPrefix);

std::vector<ApiKey> listKeys(const View& view, TenantId tenantId);

/// The same a part at a time. The filter names the tenant, and has the `next` of the part before as its sequence.
Page<ApiKey, std::int64_t> listSomeKeys(const View& view, const KeyFilter& filter, std::int64_t limit);
Page<ApiKey, std::int64_t> searchKeys(const View& view, const KeySearch& search, std::int64_t limit);

/// With `IfExists::keep`, a live key of the same name is returned in place of a new one.
IssuedKey issueKey(Change& change, const KeyCreate& request, const MintedKey& minted,
                   IfExists ifExists = IfExists::fail);
IssuedKey rotateKey(Change& change, KeyId id, const KeyRotate& request, const MintedKey& minted);

/// The rule for a revoke, on a row in hand. `cause` says how it came about, and is the reason if nobody gave one.
void markRevoked(Change& change, ApiKey& key, std::string_view reason, std::string_view cause);
ApiKey revokeKey(Change& change, KeyId id, std::string_view reason = {}, std::string_view cause = {});

/// What `revokeAllKeys` would end.
std::vector<ApiKey> unrevokedKeys(const View& view, TenantId tenantId);

/// Each returns the keys that it revoked. The filter names the tenant.
std::vector<ApiKey> revokeSomeKeys(Change& change, KeyFilter filter, std::optional<std::int64_t> limit,
                                   std::string_view reason);
std::vector<ApiKey> revokeAllKeys(Change& change, TenantId tenantId, std::string_view reason = {});

/// Whether the text has the form of our keys, or of a foreign one in a registry that has any.
bool couldBeKey(const Registry& registry, std::string_view text, Pace pace = Pace::normal);

/// Finds the key that a plaintext belongs to, live or not. It may run argon2, and holds no transaction meanwhile.
std::optional<StoredKey> identifyKey(const Registry& registry, KeyHasher& hasher, const std::string& plaintext,
                                     Pace pace = Pace::normal);

/// The same, but a plaintext that is malformed or unknown is an error.
KeyId identifyLeakedKey(const Registry& registry, KeyHasher& hasher, const std::string& plaintext);

/// Replaces a weak hash with one of the configured strength, unless somebody else just did.
void strengthenHash(const Registry& registry, KeyHasher& hasher, KeyId id, const std::string& plaintext);

} // namespace tenantctl
