#include "core/portal/bound_rows.hpp"

// A customer's plans, and its overrides of their features.

namespace tenantctl::portal {
namespace {

class BoundPlans final : public ScopedPlanRows {
public:
    explicit BoundPlans(Inside inside) : inside_(inside) {}

    std::vector<DeclaredPlan> all() override {
        std::vector<DeclaredPlan> plans = inside_.whole.plans().all();
        std::erase_if(plans, [&](const DeclaredPlan& plan) { return !inside_.seesPlan(plan.key); });
        for (DeclaredPlan& plan : plans) {
            plan.stripePrices.clear();
        }
        return plans;
    }

private:
    Inside inside_;
};

class BoundOverrides final : public ScopedOverrideRows {
public:
    explicit BoundOverrides(Inside inside) : inside_(inside) {}

    std::vector<FeatureOverride> ofTenants(const std::vector<TenantId>& ids) override {
        return inside_.whole.overrides().ofTenants(inside_.own(ids));
    }

private:
    Inside inside_;
};

} // namespace

std::unique_ptr<ScopedPlanRows> boundPlans(Inside inside) {
    return std::make_unique<BoundPlans>(inside);
}

std::unique_ptr<ScopedOverrideRows> boundOverrides(Inside inside) {
    return std::make_unique<BoundOverrides>(inside);
}

} // namespace tenantctl::portal
