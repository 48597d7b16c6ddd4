#include "core/store/postgres/tables.hpp"

namespace tenantctl::postgres {
namespace {

class ProductTable final : public ProductRows {
public:
    explicit ProductTable(TableContext context) : db_(context.db) {}

    std::vector<Product> all() override {
        return db_.select(selectFrom<Product>("products").add("ORDER BY key"), readRecord<Product>);
    }

    void put(const Product& product) override {
        insertInto(db_, "products", std::vector{product}, onConflictUpdate<Product>("key"));
    }

    void remove(const std::string& key) override { db_.run({"DELETE FROM tenantctl.products WHERE key = ?", {key}}); }

private:
    Connection& db_;
};

class EntitlementTable final : public EntitlementRows {
public:
    explicit EntitlementTable(TableContext context) : db_(context.db) {}

    std::vector<Entitlement> ofTenants(const std::vector<TenantId>& ids) override {
        if (ids.empty()) {
            return {};
        }
        return db_.select(selectFrom<Entitlement>("entitlements")
                              .add("WHERE ")
                              .addLookUp("tenant_id", ids)
                              .add(" ORDER BY tenant_id, product"),
                          readRecord<Entitlement>);
    }

    std::vector<HeldEntitlement> search(const EntitlementFilter& filter, Instant now, std::int64_t limit) override {
        Sql sql("SELECT slug, " + selectionOf<Entitlement>() +
                " FROM tenantctl.entitlements JOIN (SELECT id, slug, plan FROM tenantctl.tenants) AS holder "
                "ON id = tenant_id WHERE true");
        sql.where("tenant_id = ?", filter.tenantId).where("product = ?", filter.product);
        if (const EntitlementPlace& after = filter.after; !after.tenantSlug.empty()) {
            sql.add(" AND slug >= ? AND (slug > ? OR product > ?)",
                    {after.tenantSlug, after.tenantSlug, after.product});
        }
        if (filter.onlyLive()) {
            sql.add(" AND granted AND (expires_at IS NULL OR expires_at > ?)", {now});
        }
        if (filter.expiringWithin) {
            sql.add(" AND expires_at <= ?", {now + *filter.expiringWithin});
        }
        sql.where("(NOT trial AND EXISTS (SELECT FROM tenantctl.products WHERE key = product "
                  "AND plans_required <> '{}' AND plan <> ALL(plans_required))) = ?",
                  filter.outsidePlan);
        return db_.select(sql.add(" ORDER BY slug, product LIMIT ?", {limit}), [](Row& row) {
            HeldEntitlement held{.place = {.tenantSlug = row.text()}, .entitlement = readRecord<Entitlement>(row)};
            held.place.product = held.entitlement.product;
            return held;
        });
    }

    std::int64_t countLive(const std::string& product, Instant now) override {
        return db_.selectInteger({"SELECT count(*) FROM tenantctl.entitlements "
                                  "WHERE product = ? AND granted AND (expires_at IS NULL OR expires_at > ?)",
                                  {product, now}});
    }

    void put(const std::vector<Entitlement>& entitlements) override {
        insertInto(db_, "entitlements", entitlements, onConflictUpdate<Entitlement>("tenant_id, product"));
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
