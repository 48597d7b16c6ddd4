#include "core/keys/keys.hpp"

#include "core/base/address.hpp"
#include "core/keys/foreign.hpp"
#include "core/keys/secret.hpp"
#include "core/keys/self_service.hpp"
#include "core/keys/shapes.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/projects.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

constexpr std::size_t longestKeyName = 100;

Error noSuchKey(std::string_view reference) {
    return {ErrorCode::notFound, "no key " + quote(reference), "See a tenant's keys: tenantctl key list TENANT"};
}

StoredKey storedKey(Transaction& rows, KeyId id) {
    auto found = rows.scoped().keys().withIds({id});
    if (found.empty()) {
        throw noSuchKey(id.str());
    }
    return std::move(found.front());
}

IssuedKey storeNewKey(Change& change, ApiKey key, const MintedKey& minted) {
    const Actor& actor = change.actor();
    requireOfferedScopes(actor, key.scopes);
    requireWithinKeysOfDay(change, key.tenantId);
    key.createdBy = actor.isCustomer() ? actor.id : key.createdBy;
    key.issuedByTenant = actor.isCustomer();
    change.rows().scoped().keys().insert({{key, minted.hash, minted.fingerprint}});
    recordKeyEvent(change, actions::keyCreated, key, describeNewKey(key));
    return {std::move(key), minted.plaintext};
}

ApiKey successorOf(const Change& change, const ApiKey& old, const KeyRotate& request, const MintedKey& minted) {
    const Actor& actor = change.actor();
    ApiKey key = makeKey(minted.id, {.createdBy = actor.id}, std::string(prefixOf(minted.plaintext)), change.now());
    copyColumns(Trait::inherited, old, key);
    if (request.expiresAt || request.neverExpires) {
        requireWithinOperatorsExpiry(actor, old, request.expiresAt);
        key.expiresAt = request.expiresAt;
        key.tenantsExpiry = tenantsExpiryAfter(actor, old, request.expiresAt);
    }
    return key;
}

void requireRotatable(const ApiKey& key, Instant now) {
    if (key.replacedBy) {
        throw Error(ErrorCode::conflict, fmt::format("key {} was already rotated", key.prefix),
                    "Rotate its successor: tenantctl key rotate " + key.replacedBy->str());
    }
    if (!key.liveAt(now)) {
        throw Error(
            ErrorCode::conflict,
            fmt::format("key {} is {} and cannot be rotated", key.prefix, key.revokedAt ? "revoked" : "expired"),
            "Issue a new one: tenantctl key issue");
    }
}

} // namespace

void checkKeyField(Checks& checks, std::string_view name, const std::string& text) {
    name == "name" ? checks.requiredText(name, text, longestKeyName) : checks.text(name, text);
}

void checkKeyField(Checks& checks, std::string_view name, const std::vector<std::string>& texts) {
    checks.texts(name, texts);
    if (name != "allowed_ips") {
        return;
    }
    const auto isNoBlock = [](const std::string& block) { return !block.empty() && !AddressBlocks().add(block); };
    if (const auto bad = std::ranges::find_if(texts, isNoBlock); bad != texts.end()) {
        checks.fail(name, "must be an address or a block such as 203.0.113.0/24, not " + quote(*bad));
    }
}

void checkKeyCreate(Checks& checks, const KeyCreate& request) {
    KeyCreate::forEachField(request, [&](std::string_view name, const auto& field, auto /*column*/) {
        checkKeyField(checks, name, field);
    });
}

ApiKey makeKey(KeyId id, const KeyCreate& request, std::string prefix, Instant createdAt) {
    return withFieldsOf(ApiKey{.id = id,
                               .tenantId = request.tenantId,
                               .prefix = std::move(prefix),
                               .createdAt = createdAt,
                               .suspendedAt = request.suspendedAt},
                        request);
}

void recordKeyEvent(Change& change, const char* action, const ApiKey& key, Json metadata) {
    metadata.add("prefix", key.prefix); // Servers of 1.0.0 learn here what to drop from their caches.
    change.record({.action = action,
                   .tenantId = key.tenantId,
                   .projectId = key.projectId,
                   .targetId = key.id.str(),
                   .targetType = targets::key,
                   .targetName = key.name,
                   .product = key.product},
                  metadata);
}

Json describeNewKey(const ApiKey& key) {
    return withoutMembers(toJson(key), {"id", "tenant_id", "project_id", "product", "name", "prefix", "last_used_at",
                                        "replaced_by", "created_at"});
}

LockedKey lockKey(Change& change, KeyId id) {
    Tenant tenant = lockTenant(change, storedKey(change.rows(), id).key.tenantId);
    return {std::move(tenant), storedKey(change.rows(), id)}; // Read again: it may have changed while we waited.
}

void checkExpiry(Checks& checks, std::optional<Instant> expiresAt, Instant now) {
    checks.require(!expiresAt || now < *expiresAt, "expires_at", "must be in the future");
}

ApiKey getKey(const View& view, KeyId id) {
    return storedKey(view.rows, id).key;
}

ApiKey resolveKey(const View& view, const std::string& idOrPrefix) {
    if (isKeyPlaintext(trim(idOrPrefix))) {
        throw Error(ErrorCode::invalidInput,
                    fmt::format("that is a whole key, which does not belong in an argument; its prefix is {}",
                                prefixOf(trim(idOrPrefix))),
                    "Name the key by its prefix. Or, to revoke it by its secret, give it on stdin to: tenantctl key "
                    "revoke-leaked");
    }
    if (const auto id = KeyId::parse(idOrPrefix)) {
        return getKey(view, *id);
    }
    const bool isForeign = isForeignPrefix(idOrPrefix) && idOrPrefix.size() == prefixLength && isCleanText(idOrPrefix);
    if (!isKeyPrefix(idOrPrefix) && !isForeign) {
        throw Error(ErrorCode::invalidInput, quote(idOrPrefix) + " is neither a key's id nor its prefix",
                    "The prefix is the first 11 characters of the key, such as bp_Ab12Cd34.\n"
                    "To revoke a key by its secret, give it on stdin to: tenantctl key revoke-leaked");
    }
    auto found = view.rows.scoped().keys().withPrefixes({idOrPrefix});
    if (found.empty()) {
        throw noSuchKey(idOrPrefix);
    }
    if (found.size() == 1) {
        return std::move(found.front().key);
    }
    std::vector<std::string> matches;
    matches.reserve(found.size());
    for (const StoredKey& stored : found) {
        matches.push_back(fmt::format("{} ({} of tenant {})", stored.key.id.str(), quote(stored.key.name),
                                      getTenant(view, stored.key.tenantId).slug));
    }
    throw Error(ErrorCode::conflict,
                fmt::format("prefix {} matches {} keys: {}", idOrPrefix, found.size(), join(matches, ", ")),
                "Name the key by its id.");
}

std::vector<ApiKey> listKeys(const View& view, TenantId tenantId) {
    auto keys = view.rows.scoped().keys().list({.tenantId = tenantId}, std::nullopt);
    if (keys.empty()) {
        getTenant(view, tenantId); // Only now can it be that there is no such tenant.
    }
    return keys;
}

Page<ApiKey, std::int64_t> listSomeKeys(const View& view, const KeyFilter& filter, std::int64_t limit) {
    auto keys = view.rows.scoped().keys().list(filter, limit + 1);
    if (keys.empty()) {
        getTenant(view, filter.tenantId.value_or(TenantId{}));
    }
    return makePage(std::move(keys), limit, &ApiKey::sequence);
}

Page<ApiKey, std::int64_t> searchKeys(const View& view, const KeySearch& search, std::int64_t limit) {
    Checks checks;
    checks.text("prefix", search.prefix, prefixLength);
    checks.pageSize(limit);
    checks.finish();

    KeyFilter filter{
        .prefixStart = search.prefix, .afterSequence = search.cursor, .status = search.status, .statusAt = view.now};
    if (search.tenantId) {
        filter.tenantId = getTenant(view, *search.tenantId).id;
    }
    if (search.unusedFor) {
        filter.liveAt = view.now;
        filter.unusedSince = view.now - *search.unusedFor;
    }
    if (search.expiringWithin) {
        filter.liveAt = view.now;
        filter.expiresBy = view.now + *search.expiringWithin;
    }
    return makePage(view.rows.scoped().keys().list(filter, limit + 1), limit, &ApiKey::sequence);
}

IssuedKey issueKey(Change& change, const KeyCreate& request, const MintedKey& minted, IfExists ifExists) {
    const Change::MerelyAdding adding(change);
    Checks checks;
    checkKeyCreate(checks, request);
    checkExpiry(checks, request.expiresAt, change.now());
    checks.finish();

    const Tenant tenant = lockTenant(change, request.tenantId);
    if (ifExists == IfExists::keep) {
        for (ApiKey& key :
             change.rows().scoped().keys().list({.tenantId = tenant.id, .liveAt = change.now()}, std::nullopt)) {
            if (key.name == request.name && !key.replacedBy) {
                return {std::move(key), {}};
            }
        }
    }
    requireInService(tenant, change.now(), "keys");
    if (request.projectId) {
        resolveProject(change.view(), tenant.id, request.projectId->str());
    }
    requireRoomForKey(change, tenant.id);
    ApiKey key = makeKey(minted.id, request, std::string(prefixOf(minted.plaintext)), change.now());
    key.fencedByTenant = change.actor().isCustomer();
    key.tenantsExpiry = tenantsExpiryAfter(change.actor(), {}, key.expiresAt);
    return storeNewKey(change, std::move(key), minted);
}

IssuedKey rotateKey(Change& change, KeyId id, const KeyRotate& request, const MintedKey& minted) {
    Checks checks;
    checkExpiry(checks, request.expiresAt, change.now());
    checks.require(!request.expiresAt || !request.neverExpires, "never_expires", "cannot be combined with expires_at");
    checks.finish();

    auto [tenant, stored] = lockKey(change, id);
    ApiKey& old = stored.key;
    const Instant now = change.now();
    requireRotatable(old, now);
    requireInService(tenant, now, "keys");
    if (request.grace > Duration::zero()) {
        requireRoomForKey(change, tenant.id);
    }

    IssuedKey issued = storeNewKey(change, successorOf(change, old, request, minted), minted);

    old.replacedBy = issued.key.id;
    if (request.grace > Duration::zero()) {
        old.expiresAt = std::min(now + request.grace, old.expiresAt.value_or(Instant::max()));
    } else {
        old.revokedAt = now;
    }
    change.rows().scoped().keys().update({old});
    recordKeyEvent(
        change, actions::keyRotated, old,
        Json::object({{"replaced_by", old.replacedBy}, {"ends_at", old.revokedAt ? old.revokedAt : old.expiresAt}}));
    return issued;
}

void markRevoked(Change& change, ApiKey& key, std::string_view reason, std::string_view cause) {
    key.revokedAt = change.now();
    recordKeyEvent(change, actions::keyRevoked, key,
                   reason.empty() ? Json::object({{"reason", cause}})
                                  : Json::object({{"reason", reason}, {"cause", cause}}));
}

ApiKey revokeKey(Change& change, KeyId id, std::string_view reason, std::string_view cause) {
    ApiKey key = lockKey(change, id).stored.key;
    if (!key.revokedAt) {
        markRevoked(change, key, reason, cause);
        change.rows().scoped().keys().update({key});
    }
    return key;
}

std::vector<ApiKey> unrevokedKeys(const View& view, TenantId tenantId) {
    getTenant(view, tenantId);
    return view.rows.scoped().keys().list({.tenantId = tenantId, .onlyUnrevoked = true}, std::nullopt);
}

std::vector<ApiKey> revokeSomeKeys(Change& change, KeyFilter filter, std::optional<std::int64_t> limit,
                                   std::string_view reason) {
    lockTenant(change, filter.tenantId.value_or(TenantId{}));
    filter.onlyUnrevoked = true;
    auto keys = change.rows().scoped().keys().list(filter, limit);
    for (ApiKey& key : keys) {
        markRevoked(change, key, reason, "revoke_all");
    }
    change.rows().scoped().keys().update(keys);
    return keys;
}

std::vector<ApiKey> revokeAllKeys(Change& change, TenantId tenantId, std::string_view reason) {
    return revokeSomeKeys(change, {.tenantId = tenantId}, std::nullopt, reason);
}

std::optional<StoredKey> identifyKey(const Registry& registry, KeyHasher& hasher, const std::string& plaintext,
                                     Pace pace) {
    const auto candidates = [&](const View& view) {
        return view.rows.scoped().keys().withPrefixes(prefixesToTry(plaintext, foreignKindsIn(view.rows)));
    };
    for (StoredKey& stored : registry.read(candidates, pace)) {
        if (hasher.matches(plaintext, stored)) {
            return std::move(stored);
        }
    }
    return std::nullopt;
}

bool couldBeKey(const Registry& registry, std::string_view text, Pace pace) {
    return isKeyPlaintext(text) ||
           (couldBeForeignKey(text) &&
            registry.read([](const View& view) { return foreignKindsIn(view.rows).any(); }, pace));
}

KeyId identifyLeakedKey(const Registry& registry, KeyHasher& hasher, const std::string& plaintext) {
    if (!couldBeKey(registry, plaintext, Pace::ending)) {
        throw invalidField("key", "must be bp_ and 22 base64 characters");
    }
    if (const auto stored = identifyKey(registry, hasher, plaintext, Pace::ending)) {
        return stored->key.id;
    }
    throw Error(ErrorCode::notFound, "no key has this secret");
}

void strengthenHash(const Registry& registry, KeyHasher& hasher, KeyId id, const std::string& plaintext) {
    const std::string stronger = hasher.hash(plaintext);
    const Fingerprint print = hasher.fingerprint(plaintext, stronger);
    const auto verified = identifyKey(registry, hasher, plaintext);
    registry.write(Actor::system(), [&](Change& change) {
        const StoredKey stored = lockKey(change, id).stored;
        if (!verified || verified->hash != stored.hash || !hasher.isWeak(stored.hash)) {
            return;
        }
        change.rows().keys().setHash(id, stronger);
        change.rows().keys().noteUsage({{.keyId = id, .fingerprint = hasher.storable(print)}});
        recordKeyEvent(change, actions::keyRehashed, stored.key);
    });
}

} // namespace tenantctl
