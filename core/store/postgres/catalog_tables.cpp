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

/// The tenants that a search looks at, with the plans that they are on.
Sql holdersIn(const EntitlementFilter& filter, Instant now) {
    return Sql("(SELECT id, slug, ")
        .add(planOfTenantAt(now))
        .add(" AS plan FROM tenantctl.tenants WHERE true")
        .where("id = ?", filter.tenantId)
        .where("slug >= ?", filter.after.tenantSlug)
        .add(") AS holder");
}

Sql placesIn(const EntitlementFilter& filter, std::int64_t limit) {
    Sql sql("");
    if (const EntitlementPlace& after = filter.after; !after.tenantSlug.empty()) {
        sql.add(" AND (slug > ? OR product > ?)", {after.tenantSlug, after.product});
    }
    return sql.where("product = ?", filter.product).add(" ORDER BY slug, product LIMIT ?", {limit});
}

Sql isLiveAt(Instant now) {
    return {"(granted AND (expires_at IS NULL OR expires_at > ?))", {now}};
}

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
        const bool hasPlans = db_.selectInteger({"SELECT 1 FROM tenantctl.plans LIMIT 1"}) == 1;
        std::vector<HeldEntitlement> found = searchOwn(filter, now, limit);
        for (HeldEntitlement& held : found) {
            held.entitlement.source = hasPlans ? std::optional(TermSource::tenant) : std::nullopt;
        }
        if (hasPlans && !filter.expiringWithin && filter.outsidePlan != true) {
            std::ranges::move(searchFromPlans(filter, now, limit), std::back_inserter(found));
            std::ranges::sort(found, {}, &HeldEntitlement::place);
            found.resize(std::min(found.size(), static_cast<std::size_t>(limit)));
        }
        return found;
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
    std::vector<HeldEntitlement> searchOwn(const EntitlementFilter& filter, Instant now, std::int64_t limit) {
        const std::string isListed =
            "EXISTS (SELECT FROM tenantctl.plans WHERE key = plan AND product = ANY(products))";
        Sql sql("SELECT slug, " + selectionOf<Entitlement>() + " FROM tenantctl.entitlements JOIN ");
        sql.add(holdersIn(filter, now)).add(" ON id = tenant_id WHERE (").add(isLiveAt(now));
        sql.add(filter.onlyLive() ? ")" : " OR blocks_plan OR NOT " + isListed + ")");
        if (filter.expiringWithin) {
            sql.add(" AND expires_at <= ?", {now + *filter.expiringWithin});
        }
        sql.where("(NOT trial AND EXISTS (SELECT FROM tenantctl.products WHERE key = product "
                  "AND plans_required <> '{}' AND plan <> ALL(plans_required)) AND NOT " +
                      isListed + ") = ?",
                  filter.outsidePlan);
        return db_.select(sql.add(placesIn(filter, limit)), [](Row& row) {
            HeldEntitlement held{.place = {.tenantSlug = row.text()}, .entitlement = readRecord<Entitlement>(row)};
            held.place.product = held.entitlement.product;
            return held;
        });
    }

    std::vector<HeldEntitlement> searchFromPlans(const EntitlementFilter& filter, Instant now, std::int64_t limit) {
        Sql sql("SELECT slug, product, id, created_at, updated_at FROM ");
        sql.add(holdersIn(filter, now))
            .add(" JOIN (SELECT key, unnest(products) COLLATE \"C\" AS product, created_at, updated_at "
                 "FROM tenantctl.plans) AS listed ON key = plan WHERE NOT EXISTS (SELECT FROM tenantctl.entitlements "
                 "WHERE tenant_id = id AND product = listed.product AND (blocks_plan OR ")
            .add(isLiveAt(now))
            .add("))");
        return db_.select(sql.add(placesIn(filter, limit)), [](Row& row) {
            const EntitlementPlace place{row.text(), row.text()};
            return HeldEntitlement{place,
                                   {.tenantId = row.id<TenantId>(),
                                    .product = place.product,
                                    .createdAt = row.instant(),
                                    .updatedAt = row.instant(),
                                    .source = TermSource::plan}};
        });
    }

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
