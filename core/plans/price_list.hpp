#pragma once

#include "core/base/fields.hpp"
#include "core/change.hpp"

#include <optional>
#include <set>
#include <string>
#include <vector>

// The rules of plans and of features' types. They edit a price list in hand, so that a command and a file share them.

namespace tenantctl {

/// Fields to set. The others keep their values.
struct PlanUpdate {
    std::string key;
    std::optional<std::string> name;
    std::optional<std::vector<std::string>> products;
    std::vector<std::string> addedProducts;
    std::vector<std::string> removedProducts;
    std::optional<Json> features; ///< Each of these is set, or taken out if it is null.
    bool dropsOtherFeatures = false;
    std::optional<bool> retired;
    std::optional<std::vector<std::string>> stripePrices;
};

class PriceList {
public:
    PriceList() = default;
    explicit PriceList(Transaction& rows) : plans_(rows.plans().all()), features_(rows.features().all()) {}

    bool operator==(const PriceList& other) const { return plans_ == other.plans_ && features_ == other.features_; }

    [[nodiscard]] const std::vector<DeclaredPlan>& plans() const { return plans_; }

    /// `claimTypesOf` and `requireOwnPrices` must follow, once every plan that is to change has.
    const DeclaredPlan& set(Change& change, const std::vector<Product>& catalog, const PlanUpdate& update);
    void claimTypesOf(Transaction& rows, const std::string& plan);
    void requireOwnPrices(const std::string& plan) const;

    /// A feature takes the type of its first value, and another only once nothing has it with the old one. The override
    /// of `holder` does not count, since this value replaces it.
    void claimType(Transaction& rows, std::string_view field, const Feature& wanted,
                   std::optional<TenantId> holder = {});

    [[nodiscard]] bool has(const Feature& feature) const;

    /// Writes what differs from `stored`, under the catalog's exclusive lock.
    void store(Transaction& rows, const PriceList& stored) const;

private:
    /// Who has the feature, with another type than `unless`. Empty if nobody does.
    [[nodiscard]] std::string userOf(Transaction& rows, const std::string& name, std::optional<FeatureType> unless,
                                     std::optional<TenantId> holder) const;
    void makeRoomForFeature(Transaction& rows);

    std::vector<DeclaredPlan> plans_;
    std::vector<Feature> features_;
    std::set<std::string> claimed_; ///< By values that may not be stored yet.
};

/// What events and files have of it.
Json termsOfPlan(const DeclaredPlan& plan);
AuditEvent planEvent(const char* action, const std::string& key);

} // namespace tenantctl
