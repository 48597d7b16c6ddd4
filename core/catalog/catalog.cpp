#include "core/catalog/catalog.hpp"

#include "core/base/shell.hpp"
#include "core/base/suggestions.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

/// Under a lock, so that of requests that come together only one is the first.
bool wasRequestedLately(Change& change, TenantId tenantId, const std::string& key) {
    const Change::MerelyAdding adding(change);
    lockTenant(change, tenantId);
    const EventFilter filter = productRequests(tenantId, key, change.now() - std::chrono::days(1));
    return !change.rows().scoped().events().list(filter, Order::desc, 1).empty();
}

Product withUpdate(Product product, const ProductUpdate& update) {
    product.name = update.name.value_or(product.name);
    product.description = update.description.value_or(product.description);
    product.plansRequired = update.plansRequired.value_or(product.plansRequired);
    product.demoUrl = update.demoUrl.value_or(product.demoUrl);
    product.supportsTrial = update.supportsTrial.value_or(product.supportsTrial);

    Checks checks;
    checks.identifier("key", product.key);
    checks.require(!product.name.empty(), "name", update.name ? "must not be empty" : "is required for a new product");
    checks.text("name", product.name);
    checks.text("description", product.description, limits::longText);
    checks.texts("plans_required", product.plansRequired);
    checks.text("demo_url", product.demoUrl, limits::longText);
    // Portals show it as a link, where any other scheme could run a script.
    const std::string& url = product.demoUrl;
    checks.require(url.empty() || url.starts_with("https://") || url.starts_with("http://"), "demo_url",
                   "must start with https:// or http://");
    checks.finish();
    return product;
}

std::string suggestProduct(const std::vector<Product>& catalog, const std::string& typed) {
    std::vector<std::string> keys(catalog.size());
    std::ranges::transform(catalog, keys.begin(), &Product::key);
    const auto meant = closestMatch(typed, keys);
    return meant ? "Did you mean " + *meant + "?" : "See them all: tenantctl catalog list";
}

} // namespace

Json toJson(const Product& product) {
    Json entry = Json::object({{"key", product.key}, {"name", product.name}});
    entry.add("description", product.description).add("plans_required", product.plansRequired);
    if (!product.demoUrl.empty()) {
        entry.add("demo_url", product.demoUrl);
    }
    return entry.add("supports_trial", product.supportsTrial);
}

ProductUpdate readProductUpdate(Fields& fields, std::string key) {
    return {.key = std::move(key),
            .name = fields.text("name"),
            .description = fields.text("description"),
            .plansRequired = fields.texts("plans_required"),
            .demoUrl = fields.text("demo_url"),
            .supportsTrial = fields.boolean("supports_trial")};
}

std::vector<Product> listProducts(const View& view) {
    return view.rows.scoped().products().all();
}

std::vector<Product> catalogWithPlans(const View& view) {
    return withListingPlans(listProducts(view), view.rows.scoped().plans().all());
}

std::vector<Product> lockCatalog(Change& change, Lock lock) {
    change.rows().lockName("catalog", lock);
    return change.rows().scoped().products().all();
}

const Product& findProduct(const std::vector<Product>& catalog, const std::string& key) {
    const auto found = std::ranges::find(catalog, key, &Product::key);
    if (found == catalog.end()) {
        throw Error(ErrorCode::invalidInput, "product " + quote(key) + " is not in the catalog",
                    suggestProduct(catalog, key));
    }
    return *found;
}

const Product& set(Change& change, std::vector<Product>& catalog, const ProductUpdate& update) {
    const auto found = std::ranges::find(catalog, update.key, &Product::key);
    if (found == catalog.end()) {
        const Product& added = catalog.emplace_back(withUpdate({.key = update.key}, update));
        change.record(productEvent(actions::productAdded, added.key), toJson(added));
        return added;
    }
    if (Product next = withUpdate(*found, update); next != *found) {
        change.record(productEvent(actions::productUpdated, next.key),
                      Json::object({{"changes", describeChanges(toJson(*found), toJson(next))}}));
        *found = std::move(next);
    }
    return *found;
}

Product setProduct(Change& change, const ProductUpdate& update) {
    auto catalog = lockCatalog(change, Lock::exclusive);
    Product product = set(change, catalog, update);
    change.rows().products().put(product);
    return product;
}

Product removeProduct(Change& change, const std::string& key) {
    const auto catalog = lockCatalog(change, Lock::exclusive);
    const auto found = std::ranges::find(catalog, key, &Product::key);
    if (found == catalog.end()) {
        throw Error(ErrorCode::notFound, "no product " + quote(key), suggestProduct(catalog, key));
    }
    for (const DeclaredPlan& plan : change.rows().plans().all()) {
        if (lists(&plan, key)) {
            throw Error(
                ErrorCode::conflict, fmt::format("product {} is in the plan {}", key, quote(plan.key)),
                fmt::format("Take it out first: tenantctl plan set {} --remove-product {}", shellWord(plan.key), key));
        }
    }
    if (const auto users = change.rows().entitlements().countLive(key, change.now()); users > 0) {
        throw Error(ErrorCode::conflict, fmt::format("product {} is in use by {}", key, plural(users, "tenant")),
                    "Revoke their entitlements first: tenantctl entitlement revoke TENANT " + key);
    }
    change.rows().products().remove(key);
    change.record(productEvent(actions::productRemoved, key), toJson(*found));
    return *found;
}

void requestProduct(Change& change, TenantId tenantId, const std::string& key) {
    const Tenant tenant = getTenant(change.view(), tenantId);
    const auto catalog = change.view().rows.scoped().products().all();
    const std::string& product = findProduct(catalog, key).key;
    if (change.actor().isCustomer() && wasRequestedLately(change, tenant.id, product)) {
        return;
    }
    change.record(
        productEvent(actions::productRequested, product, tenant.id),
        Json::object({{"tenant_slug", tenant.slug}, {"plan", tenant.plan}, {"sales_owner", tenant.salesOwner}}));
}

Json describeRequest(TenantId tenantId, const std::string& key) {
    return Json::object({{"status", "requested"}, {"tenant_id", tenantId}, {"product", key}});
}

EventFilter productRequests(std::optional<TenantId> tenantId, std::string key, std::optional<Instant> since) {
    return {.tenantId = tenantId,
            .product = std::move(key),
            .action = actions::productRequested,
            .origin = Origin::registry,
            .since = since};
}

AuditEvent productEvent(const char* action, const std::string& key, std::optional<TenantId> tenantId) {
    return {.action = action,
            .tenantId = tenantId,
            .targetId = key,
            .targetType = targets::product,
            .targetName = key,
            .product = key};
}

} // namespace tenantctl
