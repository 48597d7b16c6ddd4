#pragma once

#include "core/store/memory/notice_board.hpp"
#include "core/store/plan_rows.hpp"

#include <map>
#include <string>
#include <utility>
#include <vector>

namespace tenantctl::memory {

class MemoryPlans final : public PlanRows {
public:
    MemoryPlans(UndoLog& undo, NoticeBoard& notices, const Table<std::string, Tenant>& tenants)
        : table_(undo, [&notices](const DeclaredPlan& plan, bool /*isNew*/) { notices.post(Stale::plan, plan.key); }),
          tenants_(tenants) {}

    std::vector<DeclaredPlan> all() override { return table_.all(); }
    void put(const DeclaredPlan& plan) override { table_.insertOrUpdate(plan.key, plan); }
    void remove(const std::string& key) override { table_.put(key, std::nullopt); }

    std::map<std::string, PlanCensus> census(Instant now) override {
        std::map<std::string, PlanCensus> counts;
        for (const auto& [slug, tenant] : tenants_.rows()) {
            if (tenant.status == TenantStatus::archived) {
                continue;
            }
            ++counts[tenant.planAt(now)].tenants;
            if (tenant.nextPlanAt > now) {
                ++counts[tenant.nextPlan].arriving;
            }
        }
        return counts;
    }

private:
    Table<std::string, DeclaredPlan> table_;
    const Table<std::string, Tenant>& tenants_;
};

class MemoryFeatures final : public FeatureRows {
public:
    MemoryFeatures(UndoLog& undo, NoticeBoard& notices)
        : table_(undo, [&notices](const Feature& one, bool /*isNew*/) { notices.post(Stale::feature, one.name); }) {}

    std::vector<Feature> all() override { return table_.all(); }
    void remove(const std::string& name) override { table_.put(name, std::nullopt); }

    void put(const std::vector<Feature>& features) override {
        for (const Feature& feature : features) {
            table_.insertOrUpdate(feature.name, feature);
        }
    }

private:
    Table<std::string, Feature> table_;
};

using OverrideTable = Table<std::pair<TenantId, std::string>, FeatureOverride>;

class MemoryOverrides final : public OverrideRows {
public:
    MemoryOverrides(UndoLog& undo, NoticeBoard& notices)
        : table_(undo, [&notices](const FeatureOverride& own, bool /*isNew*/) {
              notices.post(Stale::tenant, own.tenantId.str());
          }) {}

    std::vector<FeatureOverride> ofTenants(const std::vector<TenantId>& ids) override {
        return among(table_, ids, &FeatureOverride::tenantId);
    }

    std::vector<TenantId> holders(const std::string& feature, std::int64_t limit) override {
        std::vector<TenantId> ids;
        for (const FeatureOverride& own :
             table_.select([&](const FeatureOverride& one) { return one.feature == feature; }, {}, limit)) {
            ids.push_back(own.tenantId);
        }
        return ids;
    }

    void put(const std::vector<FeatureOverride>& overrides) override {
        for (const FeatureOverride& own : overrides) {
            table_.insertOrUpdate({own.tenantId, own.feature}, own);
        }
    }

    void remove(const std::vector<FeatureOverride>& overrides) override {
        for (const FeatureOverride& own : overrides) {
            table_.put({own.tenantId, own.feature}, std::nullopt);
        }
    }

    [[nodiscard]] const OverrideTable& table() const { return table_; }

private:
    OverrideTable table_;
};

} // namespace tenantctl::memory
