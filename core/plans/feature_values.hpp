#pragma once

#include "core/base/checks.hpp"
#include "core/model/plan.hpp"

#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace tenantctl {

/// OpenFeature has products under this, so no feature's name may start with it.
constexpr std::string_view productFlagStart = "product.";

/// Features by name, ready to be looked into and to be sent.
struct FeatureValues {
    FeatureValues() = default;
    explicit FeatureValues(Json object);

    /// One that is missing or false is not.
    [[nodiscard]] bool isOn(std::string_view name) const;

    Json values = Json::object();
    std::string text; ///< Empty if there are none.
};

using SharedFeatures = std::shared_ptr<const FeatureValues>;

/// The plan's, with the live overrides in their place.
SharedFeatures featuresInForce(const std::vector<FeatureOverride>& overrides, SharedFeatures ofPlan, Instant now);

/// Both objects as one, in name order. A change that is null takes its feature out.
Json withFeatures(const Json& features, const Json& changes);

FeatureType typeOfValue(const Json& value);

/// False, 0, empty text, or an empty list or object.
Json emptyValueOf(FeatureType type);

/// The value as it is stored, which is as a file gives it back: `1.50` becomes `1.5`. Null if it is refused.
Json checkedFeature(Checks& checks, std::string_view field, const std::string& name, const Json& value);

/// For all that one plan or one tenant sets.
void checkSizeOfFeatures(Checks& checks, std::string_view field, const Json& features);

/// Reads `NAME=VALUE`, as a command line has it. What is not JSON is text.
std::pair<std::string, Json> parseFeatureAssignment(std::string_view field, std::string_view text);

} // namespace tenantctl
