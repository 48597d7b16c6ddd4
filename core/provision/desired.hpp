#pragma once

#include "core/catalog/catalog.hpp"
#include "core/catalog/entitlements.hpp"
#include "core/limits/limits.hpp"
#include "core/limits/meters.hpp"
#include "core/plans/overrides.hpp"
#include "core/provision/problems.hpp"
#include "core/tenants/lifecycle.hpp"
#include "core/webhooks/endpoints.hpp"

#include <memory>
#include <set>

// What a file asks for. Each entry points at the table or row that it came from, for error messages.

namespace tenantctl {

/// The top-level tables of a file. The limits of keys go with the tenants.
enum class ManifestPart : std::uint8_t { products, meters, plans, tenants, webhooks };

constexpr auto enumNames(ManifestPart /*tag*/) {
    return std::array{"products", "meters", "plans", "tenants", "webhooks"};
}

using ManifestParts = std::set<ManifestPart>;

struct DesiredProduct {
    const Json* source = nullptr;
    ProductUpdate update;
};

struct DesiredPlan {
    const Json* source = nullptr;
    PlanUpdate update;
};

struct DesiredMeter {
    const Json* source = nullptr;
    MeterUpdate update;
};

struct DesiredOverride {
    const Json* source = nullptr;
    std::string feature;
    Json value; ///< Null takes the override away.
    Patch<Instant> expiresAt;
};

struct DesiredProject {
    const Json* source = nullptr;
    std::string slug;
    std::string name;
};

struct DesiredEntitlement {
    const Json* source = nullptr;
    std::string product;
    bool enabled = true;
    bool trial = false;
    bool force = false;
    std::string config; ///< JSON, which takes a tenth of the room as text. Empty if there is none.
    Patch<Instant> expiresAt;
    bool blocksPlan = false; ///< As a revoke of a plan's product leaves it, whatever the plan is now.
};

struct DesiredTenant {
    const Json* source = nullptr;
    std::string slug;
    std::optional<TenantId> id;
    std::optional<TenantKind> kind;
    std::optional<TenantStatus> status;
    std::optional<bool> cancelAtPeriodEnd;
    std::optional<Instant> createdAt;
    TenantUpdate details;
    std::vector<DesiredProject> projects;
    std::vector<DesiredEntitlement> entitlements;
    std::optional<Instant> cancelAt; ///< When the file expects the cancellation, which only the contract decides.
    bool slugIsMade = false;         ///< From a name, so a tenant that has it may be another company.
    std::vector<Doubt> doubts;
    std::vector<DesiredOverride> overrides;
    bool hasLegacyPlan = false; ///< An export found it on a plan that takes no further tenants.
};

struct DesiredWebhook {
    const Json* source = nullptr;
    std::string name;
    WebhookUpdate details;
    std::optional<std::string> tenant; ///< A slug or an id. Empty text is every tenant.
};

struct DesiredLimit {
    const Json* source = nullptr;
    LimitTerms terms;
    bool removed = false;
    std::string warning; ///< Given if the subject's limits change.
};

/// The limits that a file names for one subject.
struct DesiredLimits {
    const Json* source = nullptr;
    SubjectKind kind = SubjectKind::plan;
    std::string subject; ///< A plan, a tenant's slug, or a key's prefix or id.
    std::vector<DesiredLimit> limits;
    bool dropsOthers = false;
};

struct DesiredState {
    std::string fileName;
    std::shared_ptr<const void> document; ///< Owns what the `source` pointers point at.
    std::vector<DesiredProduct> products;
    std::vector<DesiredTenant> tenants;
    FileProblems problems; ///< Found while reading. They are reported together with those that the rules find.
    std::vector<std::string> warnings;
    std::vector<DesiredWebhook> webhooks;
    std::vector<DesiredLimits> limits;
    std::vector<DesiredPlan> plans;
    std::vector<DesiredMeter> meters;
};

} // namespace tenantctl
