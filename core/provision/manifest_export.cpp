#include "core/formats/toml.hpp"
#include "core/plans/price_list.hpp"
#include "core/provision/limit_file.hpp"
#include "core/provision/manifest.hpp"
#include "core/provision/meter_plan.hpp"
#include "core/provision/webhook_plan.hpp"
#include "core/tenants/open_plans.hpp"
#include "core/tenants/shapes.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

namespace tenantctl {
namespace {

void appendTable(std::string& out, const std::string& path, const Json& fields) {
    out += "\n[" + path + "]\n";
    for (const Json& field : fields.items()) {
        const bool isTime =
            field.name().ends_with("_at") || field.name().starts_with("contract_") || field.name() == "billing_anchor";
        out += fmt::format("{} = {}\n", field.name(), isTime ? field.text() : tomlValue(field));
    }
}

Json flagIf(bool condition) {
    return condition ? Json(true) : Json();
}

void appendProduct(std::string& out, const Product& product) {
    appendTable(out, "products." + tomlKey(product.key),
                Json::object({{"name", product.name},
                              {"description", product.description},
                              {"plans_required", product.plansRequired},
                              {"demo_url", product.demoUrl},
                              {"supports_trial", product.supportsTrial}}));
}

void appendPlan(std::string& out, const DeclaredPlan& plan) {
    const Json terms = termsOfPlan(plan);
    appendTable(out, "plans." + tomlKey(plan.key), plan.retiredAt ? terms : withoutMembers(terms, {"retired"}));
}

Json describeLiveEntitlement(const Tenant& tenant, const Product& product, const Entitlement& entitlement) {
    const bool offered = entitlement.trial ? product.supportsTrial : planIncludes(tenant, product);
    return Json::object({{"trial", flagIf(entitlement.trial)},
                         {"force", flagIf(!offered)},
                         {"expires_at", entitlement.expiresAt},
                         {"config", entitlement.config == "{}" ? "" : entitlement.config},
                         {"blocks_plan", flagIf(entitlement.blocksPlan)}});
}

std::string spellOverride(const FeatureOverride& own) {
    const Json value = Json::parse(own.value);
    if (!own.expiresAt && !value.is(Json::Kind::object)) {
        return tomlValue(value);
    }
    return fmt::format("{{ value = {}{} }}", tomlValue(value),
                       own.expiresAt ? ", expires_at = " + formatInstant(*own.expiresAt) : "");
}

Json describeTenant(const Tenant& tenant, const std::vector<DeclaredPlan>& plans) {
    Json fields = withoutMembers(describeNewTenant(tenant), {"metadata"});
    if (tenant.stripeEnding ==
        StripeEnding::fallback) { // Once applied, it would be a change that Stripe cannot withdraw.
        fields = withoutMembers(fields, {"next_plan", "next_plan_at"});
    }
    if (!tenant.metadata.empty()) { // As text, since TOML cannot spell all of JSON.
        fields.add("metadata", tenant.metadata);
    }
    if (tenant.cancelAt && tenant.stripeEnding != StripeEnding::freeze) {
        fields.add("cancel_at_period_end", true);
    }
    if (!isOpenPlan(plans, tenant.plan) || (tenant.nextPlanAt && !isOpenPlan(plans, tenant.nextPlan))) {
        fields.add("legacy_plan", true);
    }
    return fields;
}

std::string describeTenants(const View& view, const std::vector<Tenant>& tenants, const std::vector<Product>& catalog,
                            const std::vector<DeclaredPlan>& plans) {
    std::vector<TenantId> ids(tenants.size());
    std::ranges::transform(tenants, ids.begin(), &Tenant::id);
    std::unordered_map<TenantId, const Tenant*> byId;
    std::unordered_map<TenantId, std::string> texts;
    for (const Tenant& tenant : tenants) {
        byId[tenant.id] = &tenant;
        appendTable(texts[tenant.id], "tenants." + tenant.slug, describeTenant(tenant, plans));
    }
    for (const Project& project : view.rows.projects().ofTenants(ids)) {
        appendTable(texts[project.tenantId],
                    fmt::format("tenants.{}.projects.{}", byId[project.tenantId]->slug, tomlKey(project.slug)),
                    Json::object({{"name", project.name}}));
    }
    for (const Entitlement& entitlement : view.rows.entitlements().ofTenants(ids)) {
        const Tenant& tenant = *byId[entitlement.tenantId];
        const std::string path = fmt::format("tenants.{}.entitlements.{}", tenant.slug, tomlKey(entitlement.product));
        if (entitlement.liveAt(view.now)) {
            appendTable(texts[tenant.id], path,
                        describeLiveEntitlement(tenant, findProduct(catalog, entitlement.product), entitlement));
        } else if (entitlement.blocksPlan &&
                   std::ranges::find(catalog, entitlement.product, &Product::key) != catalog.end()) {
            appendTable(texts[tenant.id], path, Json::object({{"enabled", false}, {"blocks_plan", true}}));
        }
    }
    std::unordered_map<TenantId, std::string> overrides;
    for (const FeatureOverride& own : view.rows.overrides().ofTenants(ids)) {
        if (own.liveAt(view.now)) {
            overrides[own.tenantId] += fmt::format("{} = {}\n", tomlKey(own.feature), spellOverride(own));
        }
    }
    for (const auto& [id, lines] : overrides) {
        texts[id] += fmt::format("\n[tenants.{}.features]\n{}", byId[id]->slug, lines);
    }
    std::string out;
    for (const TenantId id : ids) {
        out += texts[id];
    }
    return out;
}

} // namespace

std::string writeManifest(const View& view) {
    using enum ManifestPart;
    return writeManifestParts(view, {products, meters, plans, tenants, webhooks});
}

std::string writeManifestParts(const View& view, const ManifestParts& parts) {
    const auto catalog = listProducts(view);
    const std::vector<DeclaredPlan> plans = view.rows.plans().all();
    std::string text = "# Written by tenantctl export. Load it with: tenantctl apply -f FILE\n";
    if (parts.contains(ManifestPart::products)) {
        std::ranges::for_each(catalog, [&](const Product& product) { appendProduct(text, product); });
    }
    if (parts.contains(ManifestPart::meters)) {
        text += describeMeters(view);
    }
    if (parts.contains(ManifestPart::plans)) {
        std::ranges::for_each(plans, [&](const DeclaredPlan& plan) { appendPlan(text, plan); });
    }
    if (parts.contains(ManifestPart::tenants)) {
        const std::vector<Product> offered = withListingPlans(catalog, plans);
        for (std::optional<std::string> cursor = ""; cursor;) {
            const auto page = listTenants(view, {.afterSlug = *cursor}, limits::page);
            text += describeTenants(view, page.items, offered, plans);
            cursor = page.next;
        }
    }
    text += describeLimits(view, parts);
    if (parts.contains(ManifestPart::webhooks)) {
        text += describeWebhooks(view);
    }
    return text;
}

} // namespace tenantctl
