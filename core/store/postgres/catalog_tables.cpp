#include "core/store/postgres/tables.hpp"

#include <fmt/core.h>

namespace tenantctl::postgres {
namespace {

class ProductTable final : public ProductRows {
public:
    explicit ProductTable(TableContext context) : db_(context.db) {}

    std::vector<Product> all() override {
        return db_.select({"SELECT key, name, description, array_to_json(plans_required), demo_url, supports_trial "
                           "FROM tenantctl.products ORDER BY key"},
                          [](Row& row) {
                              return Product{row.text(),  row.text(), row.text(),
                                             row.texts(), row.text(), row.boolean()};
                          });
    }

    void put(const Product& product) override {
        constexpr std::string_view columns = "key, name, description, plans_required, demo_url, supports_trial";
        db_.run({fmt::format("INSERT INTO tenantctl.products ({}) VALUES (?, ?, ?, ?, ?, ?) {}", columns,
                             onConflictUpdate("key", columns)),
                 {product.key, product.name, product.description, product.plansRequired, product.demoUrl,
                  product.supportsTrial}});
    }

    void remove(const std::string& key) override { db_.run({"DELETE FROM tenantctl.products WHERE key = ?", {key}}); }

private:
    Connection& db_;
};

constexpr std::string_view entitlementColumns =
    "tenant_id, product, granted, trial, config, expires_at, created_at, updated_at";

Entitlement readEntitlement(Row& row) {
    return {row.id<TenantId>(), row.text(),         row.boolean(), row.boolean(),
            row.text(),         row.maybeInstant(), row.instant(), row.instant()};
}

std::vector<Value> entitlementValues(const Entitlement& entitlement) {
    return {entitlement.tenantId, entitlement.product,   entitlement.granted,   entitlement.trial,
            entitlement.config,   entitlement.expiresAt, entitlement.createdAt, entitlement.updatedAt};
}

class EntitlementTable final : public EntitlementRows {
public:
    explicit EntitlementTable(TableContext context) : db_(context.db) {}

    std::vector<Entitlement> ofTenants(const std::vector<TenantId>& ids) override {
        if (ids.empty()) {
            return {};
        }
        return db_.select(
            {fmt::format("SELECT {} FROM tenantctl.entitlements WHERE tenant_id = ANY(?) ORDER BY tenant_id, product",
                         entitlementColumns),
             {ids}},
            readEntitlement);
    }

    std::int64_t countLive(const std::string& product, Instant now) override {
        return db_.selectInteger({"SELECT count(*) FROM tenantctl.entitlements "
                                  "WHERE product = ? AND granted AND (expires_at IS NULL OR expires_at > ?)",
                                  {product, now}});
    }

    void put(const std::vector<Entitlement>& entitlements) override {
        db_.writeRows(fmt::format("INSERT INTO tenantctl.entitlements ({})", entitlementColumns), entitlements,
                      entitlementValues, onConflictUpdate("tenant_id, product", entitlementColumns));
    }

private:
    Connection& db_;
};

} // namespace

std::unique_ptr<ProductRows> productTable(TableContext context) {
    return std::make_unique<ProductTable>(context);
}

std::unique_ptr<EntitlementRows> entitlementTable(TableContext context) {
    return std::make_unique<EntitlementTable>(context);
}

} // namespace tenantctl::postgres
