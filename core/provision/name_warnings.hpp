#pragma once

#include "core/catalog/catalog.hpp"
#include "core/provision/desired.hpp"
#include "core/provision/problems.hpp"
#include "core/tenants/known_names.hpp"

#include <optional>
#include <set>
#include <string>

namespace tenantctl {

/// Gives a file the warnings about plans, products and features that the commands give, once for each name.
class NameWarnings {
public:
    /// Nothing of the file may have been stored yet.
    NameWarnings(const View& view, FileProblems& problems) : view_(view), known_(view), problems_(problems) {}

    /// From then on the plans and their features are known.
    void checkPlans(const std::vector<DesiredPlan>& plans);
    void checkFeature(const Json& source, const std::string& feature);

    /// From then on the product, and the plans that it requires, are known.
    void checkProduct(const Json& source, const ProductUpdate& product);

    /// From then on the plan is known.
    void checkPlanOfTenant(const Json& source, const std::string& plan);
    void checkProductOfKey(const Json& source, const std::string& product);

    // After the file's tenants.
    void checkPlanOfLimit(const Json& source, const std::string& plan);
    void checkProductOfLimit(const Json& source, const std::string& product);

private:
    void warn(const Json& source, const std::optional<std::string>& warning);

    View view_;
    KnownNames known_;
    FileProblems& problems_;
    std::set<std::string> plansSeen_;
    std::set<std::string> productsSeen_;
    std::set<std::string> featuresSeen_;
};

} // namespace tenantctl
