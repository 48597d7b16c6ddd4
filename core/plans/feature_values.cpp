#include "core/plans/feature_values.hpp"

#include "core/base/text.hpp"
#include "core/formats/toml.hpp"
#include "core/plans/bounds.hpp"

#include <fmt/core.h>

#include <map>
#include <utility>

namespace tenantctl {

FeatureValues::FeatureValues(Json object)
    : values(std::move(object)), text(values.items().empty() ? "" : values.dump()) {}

bool FeatureValues::isOn(std::string_view name) const {
    const Json* value = values.find(name);
    return value != nullptr && !(value->is(Json::Kind::boolean) && value->text() == "false");
}

SharedFeatures featuresInForce(const std::vector<FeatureOverride>& overrides, SharedFeatures ofPlan, Instant now) {
    Json own = Json::object();
    for (const FeatureOverride& one : overrides) {
        if (one.liveAt(now)) {
            own.add(one.feature, Json::parse(one.value));
        }
    }
    return own.items().empty() ? std::move(ofPlan)
                               : std::make_shared<const FeatureValues>(withFeatures(ofPlan->values, own));
}

Json withFeatures(const Json& features, const Json& changes) {
    std::map<std::string_view, const Json*> byName;
    for (const Json* source : {&features, &changes}) {
        for (const Json& member : source->items()) {
            byName[member.name()] = &member;
        }
    }
    Json merged = Json::object();
    for (const auto& [name, value] : byName) {
        if (!value->is(Json::Kind::null)) {
            merged.add(std::string(name), *value);
        }
    }
    return merged;
}

FeatureType typeOfValue(const Json& value) {
    switch (value.kind()) {
    case Json::Kind::boolean:
        return FeatureType::boolean;
    case Json::Kind::number:
        return FeatureType::number;
    case Json::Kind::array:
        return FeatureType::list;
    case Json::Kind::object:
        return FeatureType::object;
    default:
        return FeatureType::text;
    }
}

Json emptyValueOf(FeatureType type) {
    return std::array{Json(false), Json(0), Json(""), Json::array(), Json::object()}.at(static_cast<std::size_t>(type));
}

Json checkedFeature(Checks& checks, std::string_view field, const std::string& name, const Json& value) {
    checks.identifier("a feature's name", name);
    checks.require(!name.starts_with(productFlagStart), "a feature's name",
                   "must not start with product., which stands for products");
    if (value.depth() > planBounds::valueDepth || value.dump().size() > planBounds::featureBytesOfOne) {
        checks.fail(field, fmt::format("of {} must be at most {} bytes and {} levels deep", quote(name),
                                       planBounds::featureBytesOfOne, planBounds::valueDepth));
        return {};
    }
    try {
        return Json::parse(parseToml("value = " + tomlValue(value))["value"].dump());
    } catch (const Error&) {
        checks.fail(field,
                    "of " + quote(name) + " must hold no null, no NUL and no whole number beyond a signed 64 bits");
        return {};
    }
}

void checkSizeOfFeatures(Checks& checks, std::string_view field, const Json& features) {
    checks.require(features.items().size() <= planBounds::featuresOfOne, field,
                   fmt::format("must be at most {} in number", planBounds::featuresOfOne));
    checks.require(features.dump().size() <= planBounds::featureBytesOfOne, field,
                   fmt::format("must have at most {} bytes together", planBounds::featureBytesOfOne));
}

std::pair<std::string, Json> parseFeatureAssignment(std::string_view field, std::string_view text) {
    const auto equals = text.find('=');
    if (equals == std::string_view::npos) {
        throw invalidField(std::string(field), "must be NAME=VALUE, as in sso=true, not " + quote(text));
    }
    const std::string name(text.substr(0, equals));
    const std::string_view value = text.substr(equals + 1);
    try {
        return {name, Json::parse(value)};
    } catch (const Error& error) {
        if (trim(value).find_first_of("{[\"") == 0) {
            throw invalidField(std::string(field), fmt::format("{} holds {}", quote(name), error.what()));
        }
    }
    // Text would count as on, so a flag that was meant to be off must not become it.
    if (const std::string word = lowerAscii(trim(value)); word == "true" || word == "false") {
        return {name, word == "true"};
    }
    return {name, value};
}

} // namespace tenantctl
