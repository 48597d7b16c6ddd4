#include "core/keys/editing.hpp"

#include "core/keys/self_service.hpp"
#include "core/keys/shapes.hpp"
#include "core/model/actions.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

ApiKey withKeyUpdate(ApiKey key, const KeyUpdate& update, Instant now) {
    Checks checks;
    checks.require(!update.scopes || (update.addScopes.empty() && update.removeScopes.empty()), "scopes",
                   "replaces the list, and cannot be combined with adding or removing");
    checks.texts("add_scopes", update.addScopes);
    checks.texts("remove_scopes", update.removeScopes);
    checkExpiry(checks, update.expiresAt.value_or(std::nullopt), now);
    checks.finish();

    key = withFieldsOf(std::move(key), update);
    for (const std::string& scope : update.addScopes) {
        checks.require(!contains(update.removeScopes, scope), "add_scopes",
                       "must not name a scope that is being removed");
        if (!contains(key.scopes, scope)) {
            key.scopes.push_back(scope);
        }
    }
    std::erase_if(key.scopes, [&](const std::string& scope) { return contains(update.removeScopes, scope); });
    KeyUpdate::forEachField(update, [&](std::string_view name, const auto& /*field*/, auto column) {
        checkKeyField(checks, name, key.*column);
    });
    checks.finish();
    return key;
}

void requireNotEnded(const ApiKey& key, Instant now, std::string_view participle) {
    if (!key.liveAt(now)) {
        throw Error(
            ErrorCode::conflict,
            fmt::format("key {} is {} and cannot be {}", key.prefix, key.revokedAt ? "revoked" : "expired", participle),
            "Issue a new one: tenantctl key issue");
    }
}

void storeEdit(Change& change, const char* action, const ApiKey& present, const ApiKey& next,
               std::string_view reason = {}) {
    requireOwnEdit(change.actor(), present, next);
    change.rows().scoped().keys().update({next});
    recordKeyEvent(change, action, next,
                   Json::object({{"reason", reason}, {"changes", describeChanges(toJson(present), toJson(next))}}));
}

} // namespace

ApiKey updateKey(Change& change, KeyId id, const KeyUpdate& update) {
    const ApiKey present = lockKey(change, id).stored.key;
    ApiKey next = withKeyUpdate(present, update, change.now());
    // An operator who names the customer's own list or expiry makes it an operator's.
    const bool isCustomer = change.actor().isCustomer();
    if (update.allowedIps && (!isCustomer || next.allowedIps != present.allowedIps)) {
        next.fencedByTenant = isCustomer;
    }
    if (update.expiresAt) {
        next.tenantsExpiry = tenantsExpiryAfter(change.actor(), present, next.expiresAt);
    }
    const bool changesHands = (!next.allowedIps.empty() && next.fencedByTenant != present.fencedByTenant) ||
                              next.hasOperatorsExpiry() != present.hasOperatorsExpiry();
    if (toJson(next) == toJson(present) && !changesHands) {
        return next;
    }
    requireNotEnded(present, change.now(), "changed");
    if (present.replacedBy && next.expiresAt.value_or(Instant::max()) > present.expiresAt.value_or(Instant::max())) {
        throw Error(ErrorCode::conflict,
                    fmt::format("key {} was rotated, and cannot outlive its grace period", present.prefix),
                    "Its successor can be changed: tenantctl key update " + present.replacedBy->str());
    }
    storeEdit(change, actions::keyUpdated, present, next);
    return next;
}

ApiKey suspendKey(Change& change, KeyId id, std::string_view reason) {
    const ApiKey present = lockKey(change, id).stored.key;
    ApiKey next = present;
    const bool takesOver = present.suspendedByTenant && !change.actor().isCustomer();
    if ((!present.suspendedAt || takesOver) && present.liveAt(change.now())) {
        next.suspendedAt = present.suspendedAt.value_or(change.now());
        next.suspendedByTenant = change.actor().isCustomer();
        storeEdit(change, actions::keySuspended, present, next, reason);
    }
    return next;
}

ApiKey resumeKey(Change& change, KeyId id) {
    const ApiKey present = lockKey(change, id).stored.key;
    requireNotEnded(present, change.now(), "resumed");
    ApiKey next = present;
    if (present.suspendedAt) {
        next.suspendedAt.reset();
        next.suspendedByTenant = false;
        storeEdit(change, actions::keyResumed, present, next);
    }
    return next;
}

std::vector<ApiKey> liveRelatives(const View& view, const ApiKey& key) {
    auto relatives =
        view.rows.scoped().keys().list({.tenantId = key.tenantId, .liveAt = view.now, .replacedBy = key.id}, 1);
    if (key.replacedBy) {
        for (StoredKey& successor : view.rows.scoped().keys().withIds({*key.replacedBy})) {
            if (successor.key.liveAt(view.now)) {
                relatives.push_back(std::move(successor.key));
            }
        }
    }
    return relatives;
}

} // namespace tenantctl
