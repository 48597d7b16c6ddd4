#include "core/catalog/entitlements.hpp"

#include "core/base/suggestions.hpp"
#include "core/catalog/catalog.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/expiry.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

Json termsOf(const Entitlement& entitlement) {
    return Json::object({{"enabled", entitlement.granted},
                         {"trial", entitlement.trial},
                         {"config", Json::raw(entitlement.config)},
                         {"expires_at", entitlement.expiresAt}});
}

/// The config to store. One that differs only in the order of its members is no change.
std::string configAfter(const std::string& present, const std::optional<Json>& wanted) {
    if (!wanted) {
        return present;
    }
    Checks checks;
    std::string text = checks.object("config", *wanted);
    checks.finish();
    return *wanted == Json::parse(present) ? present : text;
}

const Entitlement& requireHeld(Change& change, const Tenant& tenant, const Entitlement* present,
                               const std::string& product) {
    if (present != nullptr) {
        return *present;
    }
    std::vector<std::string> held;
    std::ranges::transform(change.rows().scoped().entitlements().ofTenants({tenant.id}), std::back_inserter(held),
                           &Entitlement::product);
    const auto meant = closestMatch(product, held);
    throw Error(ErrorCode::notFound, fmt::format("tenant {} has no entitlement to {}", tenant.slug, quote(product)),
                meant ? "Did you mean " + *meant + "?" : "See them all: tenantctl entitlement list " + tenant.slug);
}

Entitlement withNewTerms(Change& change, const Tenant& tenant, const Entitlement& present,
                         const EntitlementUpdate& update) {
    Entitlement next = present;
    next.config = configAfter(present.config, update.config);
    next.expiresAt = update.expiresAt.value_or(present.expiresAt);
    if (next == present) {
        return next;
    }
    requireNotArchived(tenant);
    if (!present.liveAt(change.now()) || (present.trial && !next.expiresAt)) {
        throw Error(ErrorCode::conflict,
                    present.liveAt(change.now())
                        ? "a trial must have an end"
                        : fmt::format("the entitlement of tenant {} to {} has ended", tenant.slug, present.product),
                    fmt::format("Grant it instead: tenantctl entitlement grant {} {}", tenant.slug, present.product));
    }
    next.updatedAt = change.now();
    change.record(productEvent(actions::entitlementUpdated, present.product, tenant.id),
                  Json::object({{"changes", describeChanges(termsOf(present), termsOf(next))}}));
    return next;
}

/// What a locked tenant has of one product.
struct Holding {
    Holding(Change& change, Tenant locked, std::string key)
        : tenant(asOf(std::move(locked), change.now())), product(std::move(key)),
          owned(change.rows().scoped().entitlements().ofTenants({tenant.id})),
          plans(change.rows().scoped().plans().all()) {}

    [[nodiscard]] const Entitlement* own() const { return findEntitlement(owned, product); }
    [[nodiscard]] const DeclaredPlan* plan() const { return findPlan(plans, tenant.plan); }
    [[nodiscard]] bool isFromPlan(Instant now) const { return comesFromPlan(plan(), own(), product, now); }

    /// With these as its own rows.
    [[nodiscard]] Entitlement resolve(std::vector<Entitlement> rows, Instant now) const {
        const std::vector<Entitlement> resolved = resolveEntitlements(tenant, std::move(rows), plans, now);
        return *findEntitlement(resolved, product);
    }

    Entitlement store(Change& change, const Entitlement& next) const {
        if (own() == nullptr || next != *own()) {
            change.rows().scoped().entitlements().put({next});
        }
        return resolve({next}, change.now());
    }

    Tenant tenant;
    std::string product;
    std::vector<Entitlement> owned;
    std::vector<DeclaredPlan> plans;
};

/// Ends the tenant's own say, and records that unless it had none.
Entitlement endOwnTerms(Change& change, Entitlement present, bool blocksPlan, const char* action,
                        const Json& metadata) {
    if (present.granted || present.blocksPlan != blocksPlan) {
        settleExpiry(change, present);
        change.record(productEvent(action, present.product, present.tenantId), metadata);
        present.granted = false;
        present.blocksPlan = blocksPlan;
        present.updatedAt = change.now();
    }
    return present;
}

} // namespace

Json toJson(const Entitlement& entitlement, Instant now) {
    return Json::object({{"tenant_id", entitlement.tenantId},
                         {"product", entitlement.product},
                         {"enabled", entitlement.liveAt(now)},
                         {"trial", entitlement.trial},
                         {"source", entitlement.source},
                         {"blocks_plan", entitlement.blocksPlan ? Json(true) : Json()},
                         {"config", Json::raw(entitlement.config)},
                         {"expires_at", entitlement.expiresAt},
                         {"created_at", entitlement.createdAt},
                         {"updated_at", entitlement.updatedAt}});
}

Json toJson(const std::vector<Entitlement>& entitlements, Instant now) {
    Json list = Json::array();
    for (const Entitlement& entitlement : entitlements) {
        list.push(toJson(entitlement, now));
    }
    return list;
}

Grant readGrant(Fields& fields) {
    const Json* config = fields.object("config");
    return {.config = config != nullptr ? std::optional(*config) : std::nullopt,
            .expiresAt = fields.nullable("expires_at", &Fields::instant),
            .force = fields.boolean("force").value_or(false)};
}

EntitlementUpdate readEntitlementUpdate(Fields& fields) {
    const Json* config = fields.object("config");
    return {.config = config != nullptr ? std::optional(*config) : std::nullopt,
            .expiresAt = fields.patch("expires_at", &Fields::instant)};
}

bool planIncludes(const Tenant& tenant, const Product& product) {
    return product.includedIn(tenant.plan);
}

Entitlement grant(Change& change, const Tenant& tenant, const Product& product, const Entitlement* present,
                  const Grant& request) {
    const Instant now = change.now();
    Entitlement next =
        present != nullptr ? *present : Entitlement{.tenantId = tenant.id, .product = product.key, .createdAt = now};
    next.granted = true;
    next.trial = false;
    next.config = configAfter(next.config, request.config);
    next.expiresAt = request.expiresAt;
    if (present != nullptr && next == *present) {
        return next;
    }

    requireNotArchived(tenant);
    const bool outsidePlan = !planIncludes(tenant, product);
    if (outsidePlan && !request.force) {
        throw Error(ErrorCode::conflict,
                    fmt::format("product {} needs the plan {}, and tenant {} is on {}", product.key,
                                join(product.plansRequired, " or "), tenant.slug, tenant.plan),
                    "Change the tenant's plan, or add --force (in a file: force = true).");
    }
    if (Entitlement lapsed = present != nullptr ? *present : Entitlement{}; settleExpiry(change, lapsed)) {
        next.recordedExpiry = lapsed.recordedExpiry;
    }
    next.updatedAt = now;
    Json metadata = present != nullptr
                        ? Json::object({{"changes", describeChanges(termsOf(*present), termsOf(next))}})
                        : Json::object({{"config", Json::raw(next.config)}, {"expires_at", next.expiresAt}});
    if (outsidePlan) {
        metadata.add("forced", true);
    }
    change.record(productEvent(actions::entitlementGranted, product.key, tenant.id), metadata);
    return next;
}

Entitlement trial(Change& change, const Tenant& tenant, const Product& product, const Entitlement* present,
                  const Grant& terms) {
    const Instant now = change.now();
    if (!product.supportsTrial && !terms.force) {
        throw Error(
            ErrorCode::invalidInput, fmt::format("product {} has no trial", product.key),
            fmt::format("Grant it instead: tenantctl entitlement grant {} {} --expires 14d", tenant.slug, product.key));
    }
    requireInService(tenant, now, "trials");
    if (present != nullptr && present->liveAt(now)) {
        return *present;
    }
    if (present != nullptr) {
        throw Error(ErrorCode::conflict,
                    fmt::format("the {} of tenant {} for {} has ended, and a trial cannot follow it",
                                present->trial ? "trial" : "entitlement", tenant.slug, product.key),
                    fmt::format("Grant it instead: tenantctl entitlement grant {} {}", tenant.slug, product.key));
    }
    Entitlement started{.tenantId = tenant.id,
                        .product = product.key,
                        .trial = true,
                        .config = configAfter("{}", terms.config),
                        .expiresAt = terms.expiresAt.value_or(now + trialLength),
                        .createdAt = now,
                        .updatedAt = now};
    change.record(productEvent(actions::trialStarted, product.key, tenant.id),
                  Json::object({{"expires_at", started.expiresAt}, {"config", terms.config}}));
    return started;
}

Entitlement revoke(Change& change, Entitlement present, std::string_view reason) {
    const Json metadata = Json::object({{"trial", present.trial}, {"reason", reason}});
    const bool blocksPlan = present.blocksPlan;
    return endOwnTerms(change, std::move(present), blocksPlan, actions::entitlementRevoked, metadata);
}

Entitlement block(Change& change, const Tenant& tenant, const std::string& product, const Entitlement* present,
                  std::string_view reason) {
    const Entitlement own = present != nullptr
                                ? *present
                                : Entitlement{.tenantId = tenant.id, .product = product, .createdAt = change.now()};
    const bool endsTrial = own.trial && own.liveAt(change.now());
    return endOwnTerms(change, own, true, actions::entitlementRevoked,
                       Json::object({{"trial", endsTrial}, {"blocks_plan", true}, {"reason", reason}}));
}

bool settleExpiry(Change& change, Entitlement& entitlement) {
    if (!isNewsBy(change, entitlement.unrecordedExpiry())) {
        return false;
    }
    entitlement.recordedExpiry = entitlement.expiresAt;
    recordExpiry(change, productEvent(actions::entitlementExpired, entitlement.product, entitlement.tenantId),
                 Json::object({{"effective_at", entitlement.expiresAt}, {"trial", entitlement.trial}}));
    return true;
}

std::vector<Entitlement> listEntitlements(const View& view, TenantId tenantId) {
    const Tenant tenant = getTenant(view, tenantId);
    ScopedTables& tables = view.rows.scoped();
    return resolveEntitlements(tenant, tables.entitlements().ofTenants({tenantId}), tables.plans().all(), view.now);
}

Entitlement grantEntitlement(Change& change, TenantId tenantId, const std::string& product, const Grant& request) {
    if (request.expiresAt && *request.expiresAt <= change.now()) {
        throw invalidField("expires_at", "must be in the future");
    }
    const auto catalog = lockCatalog(change, Lock::shared);
    const Holding held(change, lockTenant(change, tenantId), product);
    const Product offered = withListingPlans({findProduct(catalog, product)}, held.plans).front();
    return held.store(change, grant(change, held.tenant, offered, held.own(), request));
}

Entitlement updateEntitlement(Change& change, TenantId tenantId, const std::string& product,
                              const EntitlementUpdate& update) {
    if (const auto end = update.expiresAt.value_or(std::nullopt); end && *end <= change.now()) {
        throw invalidField("expires_at", "must be in the future");
    }
    const Holding held(change, lockTenant(change, tenantId), product);
    if (held.isFromPlan(change.now())) {
        throw Error(ErrorCode::conflict,
                    fmt::format("tenant {} has {} from its plan, with no terms of its own", held.tenant.slug, product),
                    fmt::format("Grant it instead: tenantctl entitlement grant {} {}", held.tenant.slug, product));
    }
    const Entitlement& present = requireHeld(change, held.tenant, held.own(), product);
    return held.store(change, withNewTerms(change, held.tenant, present, update));
}

Entitlement startTrial(Change& change, TenantId tenantId, const std::string& product) {
    const auto catalog = lockCatalog(change, Lock::shared);
    const Holding held(change, lockTenant(change, tenantId), product);
    if (held.isFromPlan(change.now())) {
        requireInService(held.tenant, change.now(), "trials");
        return held.resolve(held.owned, change.now());
    }
    return held.store(change, trial(change, held.tenant, findProduct(catalog, product), held.own()));
}

/// It takes no lock on the catalog, so no change to that can hold it up.
Entitlement revokeEntitlement(Change& change, TenantId tenantId, const std::string& product, std::string_view reason) {
    Tenant tenant = lockTenant(change, tenantId);
    change.lockChain(); // An edit of the plan is now either seen, or comes after the revoke.
    const Holding held(change, std::move(tenant), product);
    return held.store(change, lists(held.plan(), product)
                                  ? block(change, held.tenant, product, held.own(), reason)
                                  : revoke(change, requireHeld(change, held.tenant, held.own(), product), reason));
}

Entitlement resetEntitlement(Change& change, TenantId tenantId, const std::string& product) {
    const Holding held(change, lockTenant(change, tenantId), product);
    if (held.isFromPlan(change.now())) {
        return held.resolve(held.owned, change.now());
    }
    const Entitlement& present = requireHeld(change, held.tenant, held.own(), product);
    const Json metadata = Json::object({{"plan", held.tenant.plan}, {"enabled", lists(held.plan(), product)}});
    return held.store(change, endOwnTerms(change, present, false, actions::entitlementReset, metadata));
}

const Entitlement* findEntitlement(const std::vector<Entitlement>& entitlements, std::string_view product) {
    const auto found = std::ranges::find(entitlements, product, &Entitlement::product);
    return found == entitlements.end() ? nullptr : &*found;
}

} // namespace tenantctl
