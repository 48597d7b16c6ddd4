#include "core/formats/toml.hpp"
#include "core/provision/limit_file.hpp"
#include "core/provision/manifest.hpp"
#include "core/provision/webhook_plan.hpp"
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
        const bool isTime = field.name().ends_with("_at") || field.name().starts_with("contract_");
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

void appendEntitlement(std::string& out, const Tenant& tenant, const Product& product, const Entitlement& entitlement) {
    const bool offered = entitlement.trial ? product.supportsTrial : planIncludes(tenant, product);
    appendTable(out, fmt::format("tenants.{}.entitlements.{}", tenant.slug, tomlKey(product.key)),
                Json::object({{"trial", flagIf(entitlement.trial)},
                              {"force", flagIf(!offered)},
                              {"expires_at", entitlement.expiresAt},
                              {"config", entitlement.config == "{}" ? "" : entitlement.config}}));
}

std::string describeTenants(const View& view, const std::vector<Tenant>& tenants, const std::vector<Product>& catalog) {
    std::vector<TenantId> ids(tenants.size());
    std::ranges::transform(tenants, ids.begin(), &Tenant::id);
    std::unordered_map<TenantId, const Tenant*> byId;
    std::unordered_map<TenantId, std::string> texts;
    for (const Tenant& tenant : tenants) {
        byId[tenant.id] = &tenant;
        Json fields = describeNewTenant(tenant);
        appendTable(texts[tenant.id], "tenants." + tenant.slug,
                    tenant.cancelAt ? fields.add("cancel_at_period_end", true) : fields);
    }
    for (const Project& project : view.rows.projects().ofTenants(ids)) {
        appendTable(texts[project.tenantId],
                    fmt::format("tenants.{}.projects.{}", byId[project.tenantId]->slug, tomlKey(project.slug)),
                    Json::object({{"name", project.name}}));
    }
    for (const Entitlement& entitlement : view.rows.entitlements().ofTenants(ids)) {
        if (entitlement.liveAt(view.now)) {
            appendEntitlement(texts[entitlement.tenantId], *byId[entitlement.tenantId],
                              findProduct(catalog, entitlement.product), entitlement);
        }
    }
    std::string out;
    for (const TenantId id : ids) {
        out += texts[id];
    }
    return out;
}

} // namespace

std::string writeManifest(const View& view) {
    const auto catalog = listProducts(view);
    std::string text = "# Written by tenantctl export. Load it with: tenantctl apply -f FILE\n";
    for (const Product& product : catalog) {
        appendProduct(text, product);
    }
    for (std::optional<std::string> cursor = ""; cursor;) {
        const auto page = listTenants(view, {.afterSlug = *cursor}, limits::page);
        text += describeTenants(view, page.items, catalog);
        cursor = page.next;
    }
    text += describeLimits(view);
    text += describeWebhooks(view);
    return text;
}

} // namespace tenantctl
