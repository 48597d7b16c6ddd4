#pragma once

#include "core/base/ids.hpp"
#include "core/base/time.hpp"
#include "core/model/columns.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

struct Product {
    std::string key;
    std::string name;
    std::string description;
    std::vector<std::string> plansRequired; ///< Empty when every plan will do.
    std::string demoUrl;
    bool supportsTrial = false;

    bool operator==(const Product&) const = default;

    [[nodiscard]] bool includedIn(const std::string& plan) const {
        return plansRequired.empty() || std::ranges::find(plansRequired, plan) != plansRequired.end();
    }

    static void forEachColumn(auto& product, auto visit) {
        using enum Trait;
        visit("key", product.key, none);
        visit("name", product.name, changeable);
        visit("description", product.description, changeable);
        visit("plans_required", product.plansRequired, changeable);
        visit("demo_url", product.demoUrl, changeable);
        visit("supports_trial", product.supportsTrial, changeable);
    }
};

/// Where a tenant has a product or a feature from.
enum class TermSource : std::uint8_t { tenant, plan };

constexpr auto enumNames(TermSource /*tag*/) {
    return std::array{"tenant", "plan"};
}

/// The row outlives its revocation or expiry, which is what stops a second trial.
struct Entitlement {
    TenantId tenantId;
    std::string product;
    bool granted = true;
    bool trial = false;
    std::string config = "{}";
    std::optional<Instant> expiresAt;
    Instant createdAt;
    Instant updatedAt;
    std::optional<Instant> recordedExpiry; ///< The expiry that `entitlement.expired` was last recorded for.
    bool blocksPlan = false;               ///< It was revoked while the tenant's plan gave the product.
    std::optional<TermSource> source;      ///< Not stored: `resolveEntitlements` gives it.

    bool operator==(const Entitlement&) const = default;

    [[nodiscard]] bool liveAt(Instant now) const { return granted && (!expiresAt || now < *expiresAt); }

    [[nodiscard]] std::optional<Instant> unrecordedExpiry() const {
        return granted && expiresAt != recordedExpiry ? expiresAt : std::nullopt;
    }

    static void forEachColumn(auto& entitlement, auto visit) {
        using enum Trait;
        visit("tenant_id", entitlement.tenantId, none);
        visit("product", entitlement.product, none);
        visit("granted", entitlement.granted, changeable);
        visit("trial", entitlement.trial, changeable);
        visit("config", entitlement.config, changeable);
        visit("expires_at", entitlement.expiresAt, changeable);
        visit("created_at", entitlement.createdAt, changeable);
        visit("updated_at", entitlement.updatedAt, changeable);
        visit("recorded_expiry", entitlement.recordedExpiry, changeable);
        visit("blocks_plan", entitlement.blocksPlan, changeable);
    }
};

/// An entitlement's place in a list across tenants.
struct EntitlementPlace {
    std::string tenantSlug;
    std::string product;

    auto operator<=>(const EntitlementPlace&) const = default;
};

struct HeldEntitlement {
    EntitlementPlace place;
    Entitlement entitlement;
};

/// With `product`, `expiringWithin` or `outsidePlan`, only live ones are found.
struct EntitlementFilter {
    std::optional<TenantId> tenantId;
    std::string product;
    std::optional<Duration> expiringWithin;
    std::optional<bool> outsidePlan;
    EntitlementPlace after;

    [[nodiscard]] bool onlyLive() const { return !product.empty() || expiringWithin || outsidePlan; }
};

/// Whether it is live although the plan does not include its product. A trial needs no plan.
inline bool isOutsidePlan(const Entitlement& entitlement, const Product& product, const std::string& plan,
                          Instant now) {
    return entitlement.liveAt(now) && !entitlement.trial && !product.includedIn(plan);
}

} // namespace tenantctl
