#include "core/plans/price_list.hpp"

#include "core/base/lists.hpp"
#include "core/catalog/catalog.hpp"
#include "core/model/actions.hpp"
#include "core/plans/bounds.hpp"
#include "core/plans/feature_values.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

std::vector<std::string> productsAfter(const DeclaredPlan& plan, const PlanUpdate& update) {
    std::vector<std::string> products = update.products.value_or(plan.products);
    std::ranges::copy(update.addedProducts, std::back_inserter(products));
    std::erase_if(products, [&](const std::string& one) { return contains(update.removedProducts, one); });
    removeRepeats(products);
    return products;
}

std::string featuresAfter(Checks& checks, const DeclaredPlan& plan, const PlanUpdate& update) {
    if (!update.features) {
        return plan.features;
    }
    checkSizeOfFeatures(checks, "features", *update.features);
    checks.finish();
    Json changes = Json::object();
    for (const Json& value : update.features->items()) {
        changes.add(value.name(),
                    value.is(Json::Kind::null) ? value : checkedFeature(checks, "features", value.name(), value));
    }
    const Json present = Json::parse(plan.features);
    const Json next = withFeatures(update.dropsOtherFeatures ? Json::object() : present, changes);
    checkSizeOfFeatures(checks, "features", next);
    return next == present ? plan.features : next.dump();
}

DeclaredPlan planAfter(DeclaredPlan plan, const std::vector<Product>& catalog, const PlanUpdate& update, Instant now) {
    Checks checks;
    checks.requiredText("plan", plan.key);
    checks.require(trim(plan.key) == plan.key, "plan", "must not start or end with a space");
    plan.name = update.name.value_or(plan.name);
    checks.requiredText("name", plan.name);
    checks.texts("remove_products", update.removedProducts);
    checks.finish();
    plan.products = productsAfter(plan, update);
    checks.texts("products", plan.products);
    plan.stripePrices = update.stripePrices.value_or(plan.stripePrices);
    removeRepeats(plan.stripePrices);
    checks.texts("stripe_prices", plan.stripePrices);
    plan.features = featuresAfter(checks, plan, update);
    checks.finish();
    for (const std::vector<std::string>& named : {plan.products, update.removedProducts}) {
        std::ranges::for_each(named, [&](const std::string& product) { findProduct(catalog, product); });
    }
    if (update.retired && update.retired != plan.retiredAt.has_value()) {
        plan.retiredAt = *update.retired ? std::optional(now) : std::nullopt;
    }
    return plan;
}

/// With each feature as a field of its own, so that an event has only those that change.
Json flatTermsOf(const DeclaredPlan& plan) {
    Json terms = withoutMembers(termsOfPlan(plan), {"features"});
    const Json features = Json::parse(plan.features);
    for (const Json& value : features.items()) {
        terms.add("features." + value.name(), value);
    }
    return terms;
}

} // namespace

const DeclaredPlan& PriceList::set(Change& change, const std::vector<Product>& catalog, const PlanUpdate& update) {
    const Instant now = change.now();
    const auto place = std::ranges::lower_bound(plans_, update.key, {}, &DeclaredPlan::key);
    if (place == plans_.end() || place->key != update.key) {
        DeclaredPlan added = planAfter({.key = update.key, .name = update.key, .createdAt = now, .updatedAt = now},
                                       catalog, update, now);
        requireFinishedUpgrade(change.view(), "declaring a plan");
        if (plans_.size() >= planBounds::plans) {
            throw Error(ErrorCode::conflict, fmt::format("there can be at most {} plans", planBounds::plans),
                        "Remove one that has no tenants: tenantctl plan remove PLAN");
        }
        change.record(planEvent(actions::planCreated, added.key), termsOfPlan(added));
        return *plans_.insert(place, std::move(added));
    }
    if (DeclaredPlan next = planAfter(*place, catalog, update, now); next != *place) {
        const Json changes = describeChanges(flatTermsOf(*place), flatTermsOf(next));
        const bool onlyRetires = changes.items().size() == 1 && next.retiredAt && !place->retiredAt;
        change.record(planEvent(onlyRetires ? actions::planRetired : actions::planUpdated, next.key),
                      Json::object({{"changes", changes}}));
        next.updatedAt = now;
        *place = std::move(next);
    }
    return *place;
}

void PriceList::claimTypesOf(Transaction& rows, const std::string& plan) {
    const DeclaredPlan* found = findPlan(plans_, plan);
    const Json features = found != nullptr ? Json::parse(found->features) : Json();
    for (const Json& value : features.items()) {
        claimType(rows, "features", {value.name(), typeOfValue(value)});
    }
}

void PriceList::requireOwnPrices(const std::string& plan) const {
    const DeclaredPlan* own = findPlan(plans_, plan);
    for (const std::string& price : own != nullptr ? own->stripePrices : std::vector<std::string>{}) {
        for (const DeclaredPlan& other : plans_) {
            if (&other != own && contains(other.stripePrices, price)) {
                throw invalidField("stripe_prices", fmt::format("has {}, which gives the plan {} already", quote(price),
                                                                quote(other.key)));
            }
        }
    }
}

void PriceList::claimType(Transaction& rows, std::string_view field, const Feature& wanted,
                          std::optional<TenantId> holder) {
    const auto known = std::ranges::find(features_, wanted.name, &Feature::name);
    if (known == features_.end()) {
        makeRoomForFeature(rows);
        features_.insert(std::ranges::lower_bound(features_, wanted.name, {}, &Feature::name), wanted);
    } else if (known->type != wanted.type) {
        if (const std::string user = userOf(rows, wanted.name, wanted.type, holder); !user.empty()) {
            throw invalidField(std::string(field),
                               fmt::format("cannot give {} the type {}: it has the type {} {}", wanted.name,
                                           nameOf(wanted.type), nameOf(known->type), user));
        }
        known->type = wanted.type;
    }
    claimed_.insert(wanted.name);
}

bool PriceList::has(const Feature& feature) const {
    return std::ranges::find(features_, feature) != features_.end();
}

std::string PriceList::userOf(Transaction& rows, const std::string& name, std::optional<FeatureType> unless,
                              std::optional<TenantId> holder) const {
    for (const DeclaredPlan& plan : plans_) {
        if (plan.features.find('"' + name + '"') == std::string::npos) { // Most need not be parsed.
            continue;
        }
        if (const Json features = Json::parse(plan.features);
            features.find(name) != nullptr && typeOfValue(features[name]) != unless) {
            return "in the plan " + quote(plan.key);
        }
    }
    std::vector<TenantId> others = rows.overrides().holders(name, 2);
    std::erase(others, holder);
    if (const auto tenants = rows.tenants().withIds(others, Lock::none); !tenants.empty()) {
        return "in the override of tenant " + tenants.front().slug;
    }
    return claimed_.contains(name) ? "elsewhere in this change" : "";
}

void PriceList::makeRoomForFeature(Transaction& rows) {
    if (features_.size() < planBounds::features) {
        return;
    }
    const auto unused =
        std::ranges::find_if(features_, [&](const Feature& one) { return userOf(rows, one.name, {}, {}).empty(); });
    if (unused == features_.end()) {
        throw Error(ErrorCode::conflict, fmt::format("there can be at most {} features", planBounds::features));
    }
    features_.erase(unused);
}

void PriceList::store(Transaction& rows, const PriceList& stored) const {
    for (const DeclaredPlan& plan : plans_) {
        if (const DeclaredPlan* before = findPlan(stored.plans_, plan.key); before == nullptr || *before != plan) {
            rows.plans().put(plan);
        }
    }
    for (const Feature& before : stored.features_) {
        if (std::ranges::find(features_, before.name, &Feature::name) == features_.end()) {
            rows.features().remove(before.name);
        }
    }
    std::vector<Feature> changed = features_;
    std::erase_if(changed, [&](const Feature& feature) { return stored.has(feature); });
    rows.features().put(changed);
}

Json termsOfPlan(const DeclaredPlan& plan) {
    return Json::object({{"name", plan.name},
                         {"products", plan.products},
                         {"features", Json::parse(plan.features)},
                         {"stripe_prices", plan.stripePrices.empty() ? Json() : Json(plan.stripePrices)},
                         {"retired", plan.retiredAt.has_value()}});
}

AuditEvent planEvent(const char* action, const std::string& key) {
    return {.action = action, .targetId = key, .targetType = targets::plan, .targetName = key};
}

} // namespace tenantctl
