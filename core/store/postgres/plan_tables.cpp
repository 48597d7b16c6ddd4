#include "core/store/postgres/tables.hpp"

namespace tenantctl::postgres {
namespace {

class PlanTable final : public PlanRows {
public:
    explicit PlanTable(TableContext context) : db_(context.db) {}

    std::vector<DeclaredPlan> all() override {
        return db_.select(selectFrom<DeclaredPlan>("plans").add("ORDER BY key"), readRecord<DeclaredPlan>);
    }

    void put(const DeclaredPlan& plan) override {
        insertInto(db_, "plans", std::vector{plan}, onConflictUpdate<DeclaredPlan>("key"));
    }

    void remove(const std::string& key) override { db_.run({"DELETE FROM tenantctl.plans WHERE key = ?", {key}}); }

    std::map<std::string, PlanCensus> census(Instant now) override {
        std::map<std::string, PlanCensus> counts;
        db_.run(Sql("SELECT ")
                    .add(planOfTenantAt(now))
                    .add(", CASE WHEN next_plan_at > ? THEN next_plan END, count(*) "
                         "FROM tenantctl.tenants WHERE status <> 'archived' GROUP BY 1, 2",
                         {now}),
                [&](Row& row) {
                    const std::string present = row.text();
                    const std::string next = row.text();
                    const std::int64_t tenants = row.integer();
                    counts[present].tenants += tenants;
                    if (!next.empty()) {
                        counts[next].arriving += tenants;
                    }
                });
        return counts;
    }

private:
    Connection& db_;
};

class FeatureTable final : public FeatureRows {
public:
    explicit FeatureTable(TableContext context) : db_(context.db) {}

    std::vector<Feature> all() override {
        return db_.select(selectFrom<Feature>("features").add("ORDER BY name"), readRecord<Feature>);
    }

    void put(const std::vector<Feature>& features) override {
        insertInto(db_, "features", features, onConflictUpdate<Feature>("name"));
    }

    void remove(const std::string& name) override {
        db_.run({"DELETE FROM tenantctl.features WHERE name = ?", {name}});
    }

private:
    Connection& db_;
};

class OverrideTable final : public OverrideRows {
public:
    explicit OverrideTable(TableContext context) : db_(context.db) {}

    std::vector<FeatureOverride> ofTenants(const std::vector<TenantId>& ids) override {
        if (ids.empty()) {
            return {};
        }
        return db_.select(selectFrom<FeatureOverride>("feature_overrides")
                              .add("WHERE ")
                              .addLookUp("tenant_id", ids)
                              .add(" ORDER BY tenant_id, feature"),
                          readRecord<FeatureOverride>);
    }

    std::vector<TenantId> holders(const std::string& feature, std::int64_t limit) override {
        return db_.select({"SELECT tenant_id FROM tenantctl.feature_overrides WHERE feature = ? "
                           "ORDER BY feature, tenant_id LIMIT ?",
                           {feature, limit}},
                          std::mem_fn(&Row::id<TenantId>));
    }

    void put(const std::vector<FeatureOverride>& overrides) override {
        insertInto(db_, "feature_overrides", overrides, onConflictUpdate<FeatureOverride>("tenant_id, feature"));
    }

    void remove(const std::vector<FeatureOverride>& overrides) override {
        if (!overrides.empty()) {
            db_.run({"DELETE FROM tenantctl.feature_overrides "
                     "WHERE (tenant_id, feature) IN (SELECT * FROM unnest(?::uuid[], ?::text[]))",
                     {arrayOf(overrides, &FeatureOverride::tenantId), arrayOf(overrides, &FeatureOverride::feature)}});
        }
    }

private:
    Connection& db_;
};

} // namespace

std::unique_ptr<PlanRows> planTable(TableContext context) {
    return std::make_unique<PlanTable>(context);
}

std::unique_ptr<FeatureRows> featureTable(TableContext context) {
    return std::make_unique<FeatureTable>(context);
}

std::unique_ptr<OverrideRows> overrideTable(TableContext context) {
    return std::make_unique<OverrideTable>(context);
}

} // namespace tenantctl::postgres
