#include "core/verify/flags.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

/// The variant says where the value comes from, or why there is none. With the reason `DISABLED`, some providers would
/// put their default in its place.
Json flagAnswer(const std::string& key, Json value, std::string_view variant) {
    return Json::object({{"key", key}, {"reason", "TARGETING_MATCH"}, {"variant", variant}})
        .add("value", std::move(value));
}

/// Why the tenant has nothing at all, if that is so.
std::optional<Refusal> refusalOfAll(const CheckSubject& subject, Instant now) {
    if (!subject.standing) {
        return Refusal::unknown;
    }
    return subject.standing->tenant.inService(now) ? std::nullopt : std::optional(Refusal::tenantInactive);
}

Json productFlag(const CheckSubject& subject, const std::string& key, Instant now) {
    if (const auto refusal = refusalOfAll(subject, now)) {
        return flagAnswer(key, false, nameOf(*refusal));
    }
    const TenantStanding& standing = *subject.standing;
    const Entitlement* held =
        liveEntitlement(standing.own, *standing.plan, std::string_view(key).substr(productFlagStart.size()), now);
    return flagAnswer(key, held != nullptr,
                      held != nullptr ? nameOf(held->source.value_or(TermSource::tenant))
                                      : nameOf(Refusal::notEntitled));
}

Json featureFlag(const CheckSubject& subject, const Feature& feature, Instant now) {
    const auto refusal = refusalOfAll(subject, now);
    const Json* value = refusal ? nullptr : subject.standing->features->values.find(feature.name);
    if (value == nullptr) {
        return flagAnswer(feature.name, emptyValueOf(feature.type), nameOf(refusal.value_or(Refusal::featureMissing)));
    }
    const bool isOwn = subject.standing->own.overridesAt(feature.name, now);
    return flagAnswer(feature.name, *value, nameOf(isOwn ? TermSource::tenant : TermSource::plan));
}

bool isShownToCustomer(const CheckSubject& subject, const Feature& feature, Instant now) {
    return subject.book->isInAnyPlan(feature.name) ||
           (subject.standing && subject.standing->own.overridesAt(feature.name, now));
}

} // namespace

std::optional<Json> evaluateFlag(const CheckSubject& subject, const std::string& key, bool forCustomer, Instant now) {
    if (key.starts_with(productFlagStart) && isCleanText(key)) {
        return productFlag(subject, key, now);
    }
    const std::vector<Feature>& features = subject.book->features();
    const auto found = std::ranges::find(features, key, &Feature::name);
    if (found == features.end() || (forCustomer && !isShownToCustomer(subject, *found, now))) {
        return std::nullopt;
    }
    return featureFlag(subject, *found, now);
}

Json evaluateFlags(const CheckSubject& subject, const std::vector<Product>& catalog, bool forCustomer, Instant now) {
    Json flags = Json::array();
    for (const Feature& feature : subject.book->features()) {
        if (!forCustomer || isShownToCustomer(subject, feature, now)) {
            flags.push(featureFlag(subject, feature, now));
        }
    }
    for (const Product& product : catalog) {
        flags.push(productFlag(subject, std::string(productFlagStart) + product.key, now));
    }
    return Json::object().add("flags", std::move(flags));
}

} // namespace tenantctl
