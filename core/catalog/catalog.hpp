#pragma once

#include "core/base/fields.hpp"
#include "core/change.hpp"

namespace tenantctl {

/// Fields to set. The others keep their values, and a new product needs a name.
struct ProductUpdate {
    std::string key;
    std::optional<std::string> name;
    std::optional<std::string> description;
    std::optional<std::vector<std::string>> plansRequired;
    std::optional<std::string> demoUrl;
    std::optional<bool> supportsTrial;
};

Json toJson(const Product& product);
ProductUpdate readProductUpdate(Fields& fields, std::string key);

std::vector<Product> listProducts(const View& view);

/// As rules go by it: see `withListingPlans`.
std::vector<Product> catalogWithPlans(const View& view);

/// Changes to the catalog or the plans lock it exclusively; changes that rely on them share the lock.
std::vector<Product> lockCatalog(Change& change, Lock lock);

/// An unknown product is bad input, not a missing resource.
const Product& findProduct(const std::vector<Product>& catalog, const std::string& key);

/// The rule for setting a product: edits the catalog in hand, without storing it.
const Product& set(Change& change, std::vector<Product>& catalog, const ProductUpdate& update);

Product setProduct(Change& change, const ProductUpdate& update);
Product removeProduct(Change& change, const std::string& key);

/// Records a tenant's interest in a product, for sales to follow up.
void requestProduct(Change& change, TenantId tenantId, const std::string& key);

Json describeRequest(TenantId tenantId, const std::string& key);

/// Requests are kept in the audit log alone. This finds them there.
EventFilter productRequests(std::optional<TenantId> tenantId, std::string key, std::optional<Instant> since);

AuditEvent productEvent(const char* action, const std::string& key, std::optional<TenantId> tenantId = {});

} // namespace tenantctl
