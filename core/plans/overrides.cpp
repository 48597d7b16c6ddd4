#include "core/plans/overrides.hpp"

#include "core/model/actions.hpp"
#include "core/plans/feature_values.hpp"
#include "core/tenants/expiry.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace tenantctl {
namespace {

AuditEvent overrideEvent(const char* action, const FeatureOverride& own) {
    return {.action = action,
            .tenantId = own.tenantId,
            .targetId = own.feature,
            .targetType = targets::feature,
            .targetName = own.feature};
}

Json termsOfOverride(const FeatureOverride& own) {
    return Json::object({{"expires_at", own.expiresAt}}).add("value", Json::parse(own.value));
}

/// Takes the row out if its end has been recorded now, and otherwise returns it.
std::vector<FeatureOverride>::iterator findUnexpired(Change& change, std::vector<FeatureOverride>& own,
                                                     const std::string& feature) {
    std::erase_if(
        own, [&](const FeatureOverride& one) { return one.feature == feature && settleOverrideExpiry(change, one); });
    return std::ranges::find(own, feature, &FeatureOverride::feature);
}

void requireRoomForOverrides(const std::vector<FeatureOverride>& own) {
    Json values = Json::object();
    for (const FeatureOverride& one : own) {
        values.add(one.feature, Json::raw(one.value));
    }
    Checks checks;
    checkSizeOfFeatures(checks, "a tenant's overrides", values);
    checks.finish();
}

std::vector<FeatureInForce> resolveFeatures(const DeclaredPlan* plan, const std::vector<FeatureOverride>& own,
                                            Instant now) {
    std::map<std::string, FeatureInForce> byName;
    const Json ofPlan = plan != nullptr ? Json::parse(plan->features) : Json();
    for (const Json& value : ofPlan.items()) {
        byName[value.name()] = {value.name(), value, TermSource::plan};
    }
    for (const FeatureOverride& one : own) {
        if (one.liveAt(now)) {
            byName[one.feature] = {one.feature, Json::parse(one.value), TermSource::tenant, one.expiresAt,
                                   ofPlan[one.feature]};
        }
    }
    std::vector<FeatureInForce> features;
    features.reserve(byName.size());
    for (auto& [name, feature] : byName) {
        features.push_back(std::move(feature));
    }
    return features;
}

template <class Rule>
FeatureInForce editOverride(Change& change, TenantId tenantId, const std::vector<DeclaredPlan>& plans,
                            const std::string& feature, Rule rule) {
    const Tenant tenant = lockTenant(change, tenantId);
    const std::vector<FeatureOverride> stored = change.rows().overrides().ofTenants({tenantId});
    std::vector<FeatureOverride> own = stored;
    rule(tenant, own);
    OverrideWrites writes;
    writes.add(stored, own);
    writes.store(change.rows());
    const auto all = resolveFeatures(findPlan(plans, tenant.planAt(change.now())), own, change.now());
    const auto found = std::ranges::find(all, feature, &FeatureInForce::feature);
    return found != all.end() ? *found : FeatureInForce{feature};
}

} // namespace

void setOverride(Change& change, const Tenant& tenant, PriceList& prices, std::vector<FeatureOverride>& own,
                 const FeatureSetting& setting) {
    Checks checks;
    const Json value = checkedFeature(checks, "value", setting.feature, setting.value);
    checks.finish();
    const auto present = findUnexpired(change, own, setting.feature);
    const bool exists = present != own.end();
    if (exists && present->expiresAt == setting.expiresAt && Json::parse(present->value) == value) {
        return;
    }
    requireNotArchived(tenant);
    requireFinishedUpgrade(change.view(), "an override of a feature");
    prices.claimType(change.rows(), "value", {setting.feature, typeOfValue(value)}, tenant.id);
    const FeatureOverride next{.tenantId = tenant.id,
                               .feature = setting.feature,
                               .value = value.dump(),
                               .expiresAt = setting.expiresAt,
                               .createdAt = exists ? present->createdAt : change.now(),
                               .updatedAt = change.now()};
    Json metadata = termsOfOverride(next);
    if (exists) {
        metadata.add("changes", describeChanges(termsOfOverride(*present), termsOfOverride(next)));
    }
    (exists ? *present : own.emplace_back()) = next;
    requireRoomForOverrides(own);
    change.record(overrideEvent(actions::featureSet, next), metadata);
}

bool dropOverride(Change& change, std::vector<FeatureOverride>& own, const std::string& feature) {
    const auto present = findUnexpired(change, own, feature);
    if (present == own.end()) {
        return false;
    }
    change.record(overrideEvent(actions::featureRemoved, *present), termsOfOverride(*present));
    own.erase(present);
    return true;
}

bool settleOverrideExpiry(Change& change, const FeatureOverride& own) {
    if (own.liveAt(change.now()) || own.liveAt(expiryWindow(change.view()).until)) {
        return false;
    }
    recordExpiry(change, overrideEvent(actions::featureExpired, own),
                 Json::object({{"effective_at", own.expiresAt}}).add("value", Json::parse(own.value)));
    return true;
}

void OverrideWrites::add(const std::vector<FeatureOverride>& before, const std::vector<FeatureOverride>& after) {
    std::ranges::copy_if(after, std::back_inserter(changed),
                         [&](const FeatureOverride& one) { return std::ranges::find(before, one) == before.end(); });
    std::ranges::copy_if(before, std::back_inserter(removed), [&](const FeatureOverride& one) {
        return std::ranges::find(after, one.feature, &FeatureOverride::feature) == after.end();
    });
}

void OverrideWrites::store(Transaction& rows) const {
    rows.overrides().remove(removed);
    rows.overrides().put(changed);
}

std::vector<FeatureInForce> listFeatures(const View& view, TenantId tenantId) {
    const Tenant tenant = getTenant(view, tenantId);
    ScopedTables& tables = view.rows.scoped();
    return resolveFeatures(findPlan(tables.plans().all(), tenant.plan), tables.overrides().ofTenants({tenantId}),
                           view.now);
}

FeatureInForce setFeature(Change& change, TenantId tenantId, const FeatureSetting& setting) {
    if (setting.expiresAt && *setting.expiresAt <= change.now()) {
        throw invalidField("expires_at", "must be in the future");
    }
    // Only a feature that is new, or changes its type, changes the price list.
    const std::vector<Feature> known = change.rows().features().all();
    const Feature wanted{setting.feature, typeOfValue(setting.value)};
    change.rows().lockName("catalog", std::ranges::find(known, wanted) != known.end() ? Lock::shared : Lock::exclusive);
    const PriceList stored(change.rows());
    if (!stored.has(wanted)) {
        change.rows().lockName("catalog", Lock::exclusive);
    }
    PriceList prices = stored;
    return editOverride(change, tenantId, stored.plans(), setting.feature, [&](const Tenant& tenant, auto& own) {
        setOverride(change, tenant, prices, own, setting);
        prices.store(change.rows(), stored);
    });
}

FeatureInForce removeFeature(Change& change, TenantId tenantId, const std::string& feature) {
    return editOverride(change, tenantId, change.rows().plans().all(), feature, [&](const Tenant& tenant, auto& own) {
        if (!dropOverride(change, own, feature)) {
            throw Error(ErrorCode::notFound,
                        fmt::format("tenant {} has no override of {}", tenant.slug, quote(feature)),
                        "See what it has: tenantctl feature list " + tenant.slug);
        }
    });
}

} // namespace tenantctl
