#pragma once

#include "core/limits/meters.hpp"
#include "core/model/limit.hpp"
#include "core/plans/feature_values.hpp"
#include "core/store/store.hpp"

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

// What a tenant has comes from two sides, which are kept apart until they are read.

namespace tenantctl {

/// What a plan gives. One that is not declared can still have limits.
struct PlanTerms {
    PlanTerms() = default;
    PlanTerms(std::string name, const DeclaredPlan* row, std::vector<Limit> ownLimits);

    [[nodiscard]] const DeclaredPlan* declared() const { return plan ? &*plan : nullptr; }
    [[nodiscard]] std::vector<std::string> products() const {
        return plan ? plan->products : std::vector<std::string>{};
    }

    std::string key;
    std::optional<DeclaredPlan> plan;
    SharedFeatures features = std::make_shared<const FeatureValues>();
    std::vector<Limit> limits;
};

PlanTerms loadPlanTerms(Transaction& rows, const std::string& key);

/// What a tenant has of its own, whether it is live or not.
struct OwnTerms {
    std::vector<Entitlement> entitlements;
    std::vector<FeatureOverride> overrides;
    std::vector<Limit> limits;

    [[nodiscard]] bool overridesAt(std::string_view feature, Instant now) const;
};

std::unordered_map<TenantId, OwnTerms> loadOwnTerms(Transaction& rows, const std::vector<TenantId>& ids);

/// The tenant's live entitlement to the product, or null. One from the plan has only a source and an empty config.
const Entitlement* liveEntitlement(const OwnTerms& own, const PlanTerms& plan, std::string_view product, Instant now);

/// All plans' terms, with the features and meters that there are. Servers cache it whole.
class PlanBook {
public:
    explicit PlanBook(Transaction& rows);

    /// Never null.
    [[nodiscard]] std::shared_ptr<const PlanTerms> termsOf(const std::string& plan) const;
    [[nodiscard]] bool declaresPlans() const { return declaresPlans_; }
    [[nodiscard]] const std::vector<Feature>& features() const { return features_; }

    [[nodiscard]] const std::shared_ptr<const MeterList>& meters() const { return meters_; }

    /// Otherwise only some tenants' overrides have it, and even its name is theirs.
    [[nodiscard]] bool isInAnyPlan(const std::string& feature) const;

private:
    std::unordered_map<std::string, std::shared_ptr<const PlanTerms>> terms_;
    bool declaresPlans_ = false;
    std::vector<Feature> features_;
    std::shared_ptr<const MeterList> meters_;
    std::vector<std::string> featuresOfPlans_; ///< Sorted.
};

using SharedPlanBook = std::shared_ptr<const PlanBook>;

} // namespace tenantctl
