#include "core/verify/verdict.hpp"

#include "core/catalog/entitlements.hpp"
#include "core/keys/secret.hpp"

#include <algorithm>
#include <unordered_map>

namespace tenantctl {

KeyFacts KeyFacts::of(const ApiKey& key) {
    return {key.id,        key.tenantId,
            key.projectId, key.revokedAt.has_value(),
            key.expiresAt, std::make_shared<KeyRights>(KeyRights{key.product, key.scopes})};
}

VerifyRequest readVerifyRequest(Fields& fields) {
    // A product that is empty by accident would otherwise skip the check that the caller means to make.
    auto product = fields.text("product");
    fields.checks().require(!product || !product->empty(), "product", "must not be empty");
    return {.key = fields.textOrEmpty("key"),
            .product = std::move(product).value_or(""),
            .scopes = fields.texts("scopes").value_or(std::vector<std::string>{})};
}

bool isWellFormed(const VerifyRequest& request) {
    return isKeyPlaintext(request.key) && request.scopes.size() <= limits::listItems;
}

void appendJson(std::string& out, const Verdict& verdict) {
    ObjectWriter writer(out);
    if (verdict.refusal) {
        writer.raw("valid", "false").plain("reason", nameOf(*verdict.refusal)).finish();
        return;
    }
    const Tenant& tenant = verdict.standing->tenant;
    writer.raw("valid", "true")
        .id("tenant_id", tenant.id)
        .text("tenant_slug", tenant.slug)
        .plain("tenant_status", nameOf(tenant.status))
        .text("plan", tenant.plan)
        .id("key_id", verdict.key.id)
        .id("project_id", verdict.key.projectId)
        .text("product", verdict.key.rights->product)
        .texts("scopes", verdict.key.rights->scopes);
    if (verdict.key.expiresAt) {
        writer.plain("expires_at", formatInstant(*verdict.key.expiresAt));
    }
    if (verdict.entitlement != nullptr) {
        writer.raw("config", verdict.entitlement->config);
    }
    writer.finish();
}

std::vector<SharedStanding> loadStandings(Transaction& rows, const std::vector<TenantId>& ids) {
    std::vector<SharedStanding> standings;
    std::unordered_map<TenantId, std::vector<Entitlement>> entitlements;
    for (Entitlement& entitlement : rows.entitlements().ofTenants(ids)) {
        entitlements[entitlement.tenantId].push_back(std::move(entitlement));
    }
    for (const Tenant& tenant : rows.tenants().withIds(ids, Lock::none)) {
        standings.push_back(
            std::make_shared<TenantStanding>(TenantStanding{tenant, std::move(entitlements[tenant.id])}));
    }
    return standings;
}

Verdict judge(const VerifyRequest& request, KeyFacts key, SharedStanding standing, Instant now) {
    if (!standing) {
        return Verdict::refuse(Refusal::unknown);
    }
    if (key.revoked) {
        return Verdict::refuse(Refusal::revoked);
    }
    if (key.expiresAt && *key.expiresAt <= now) {
        return Verdict::refuse(Refusal::expired);
    }
    if (!standing->tenant.inService(now)) {
        return Verdict::refuse(Refusal::tenantInactive);
    }
    const Entitlement* entitlement = nullptr;
    if (!request.product.empty()) {
        if (!key.rights->product.empty() && key.rights->product != request.product) {
            return Verdict::refuse(Refusal::wrongProduct);
        }
        entitlement = findEntitlement(standing->entitlements, request.product);
        if (entitlement == nullptr || !entitlement->liveAt(now)) {
            return Verdict::refuse(Refusal::notEntitled);
        }
    }
    if (!std::ranges::all_of(request.scopes,
                             [&](const std::string& scope) { return contains(key.rights->scopes, scope); })) {
        return Verdict::refuse(Refusal::missingScope);
    }
    return {std::nullopt, std::move(key), std::move(standing), entitlement};
}

} // namespace tenantctl
