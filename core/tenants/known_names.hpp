#pragma once

#include "core/change.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

/// Plans, products and features are free text, so a slip is taken as it was typed. These say what is to be warned of.
class KnownNames {
public:
    /// The plans that are declared or that tenants are on, the features, and the catalog's products and the plans that
    /// they require.
    explicit KnownNames(const View& view);

    void addPlan(const std::string& plan);
    void addProduct(const std::string& product) { products_.push_back(product); }
    void addFeature(const std::string& feature) { features_.push_back(feature); }

    // A warning if the name is not known, but nearly one that is.
    [[nodiscard]] std::optional<std::string> nearMissOfPlan(const std::string& plan) const;
    [[nodiscard]] std::optional<std::string> nearMissOfProduct(const std::string& product) const;
    [[nodiscard]] std::optional<std::string> nearMissOfFeature(const std::string& feature) const;

    [[nodiscard]] const std::vector<std::string>& products() const { return products_; }
    [[nodiscard]] bool declaresPlans() const { return declaresPlans_; }

private:
    std::vector<std::string> plans_;
    std::vector<std::string> products_;
    std::vector<std::string> features_;
    bool declaresPlans_ = false;
};

} // namespace tenantctl
