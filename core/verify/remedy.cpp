#include "core/verify/remedy.hpp"

#include "core/base/shell.hpp"
#include "core/base/suggestions.hpp"
#include "core/catalog/catalog.hpp"
#include "core/catalog/entitlements.hpp"
#include "core/keys/keys.hpp"
#include "core/keys/secret.hpp"
#include "core/limits/limits.hpp"
#include "core/tenants/open_plans.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace tenantctl {
namespace {

/// `tenantctl key VERB KEY`, with the id where the prefix would not find this key alone.
std::string keyCommand(const View& view, std::string_view verb, const ApiKey& key) {
    const bool prefixWillDo = isKeyPrefix(key.prefix) && view.rows.keys().withPrefixes({key.prefix}).size() == 1;
    return fmt::format("tenantctl key {} {}", verb, prefixWillDo ? key.prefix : key.id.str());
}

std::string repeatedOption(std::string_view name, const std::vector<std::string>& values) {
    std::string options;
    for (const std::string& value : values) {
        options += shellOption(name, value);
    }
    return options;
}

std::string optionIfAny(std::string_view name, const std::string& value) {
    return value.empty() ? "" : shellOption(name, value);
}

std::string explainCommand(const View& view, const ApiKey& key, const VerifyRequest& request) {
    return keyCommand(view, "explain", key) + optionIfAny("product", request.product) +
           repeatedOption("scope", request.scopes) + optionIfAny("ip", request.ip) +
           optionIfAny("feature", request.feature);
}

/// Issues a key like the present one.
std::string issueCommand(const Inquiry& inquiry, const std::string& product) {
    const ApiKey& key = inquiry.key;
    return "tenantctl key issue " + inquiry.standing.tenant.slug + shellOption("name", key.name) +
           optionIfAny("product", product) + optionIfAny("project", key.projectId ? key.projectId->str() : "") +
           repeatedOption("scope", key.scopes) + repeatedOption("allow-ip", key.allowedIps);
}

Remedy forInactiveTenant(const Tenant& tenant) {
    if (tenant.status == TenantStatus::archived) {
        return {"The tenant is archived, which is for good. The customer needs a new tenant and a new key.", {}};
    }
    return {"The tenant is frozen, so all its keys are refused. To thaw it:",
            "tenantctl tenant activate " + tenant.slug};
}

Remedy forEndedKey(const View& view, const Inquiry& inquiry) {
    if (const auto& successor = inquiry.key.replacedBy) {
        const ApiKey next = getKey(view, *successor);
        return {fmt::format("The key was rotated, and the customer must switch to {}. To check that one:", next.prefix),
                explainCommand(view, next, inquiry.request)};
    }
    Remedy remedy{"A key that has ended never works again. To issue one like it:",
                  issueCommand(inquiry, inquiry.key.product)};
    const Tenant& tenant = inquiry.standing.tenant;
    if (tenant.status == TenantStatus::archived) {
        return forInactiveTenant(tenant);
    }
    if (!tenant.inService(view.now)) {
        remedy = {"The key has ended, and its tenant is frozen. To thaw it and issue a new key:",
                  forInactiveTenant(tenant).command + " && " + remedy.command};
    }
    return remedy;
}

Remedy forAddress(const View& view, const Inquiry& inquiry) {
    const std::string update = keyCommand(view, "update", inquiry.key);
    if (inquiry.request.ip.empty()) {
        return {"The product or gateway must pass on the client's address; try one with --ip. Or lift the list:",
                update + " --any-ip"};
    }
    return {"To add the address to the key's list:",
            update + repeatedOption("allow-ip", inquiry.key.allowedIps) + shellOption("allow-ip", inquiry.request.ip)};
}

Remedy forEntitlement(const View& view, const Inquiry& inquiry) {
    const Tenant tenant = asOf(inquiry.standing.tenant, view.now);
    const std::string& asked = inquiry.request.product;
    if (lists(inquiry.standing.plan->declared(), asked)) {
        return {"The plan has the product, but a revoke blocks it. To lift that:",
                fmt::format("tenantctl entitlement reset {} {}", tenant.slug, asked)};
    }
    const std::vector<Product> catalog = catalogWithPlans(view);
    const std::string grant = fmt::format("tenantctl entitlement grant {} {}", tenant.slug, shellWord(asked));
    if (const auto product = std::ranges::find(catalog, asked, &Product::key); product != catalog.end()) {
        if (planIncludes(tenant, *product)) {
            return {"To grant the product:", grant};
        }
        return {fmt::format("The plan {} does not include the product. To grant it all the same:", quote(tenant.plan)),
                grant + " --force"};
    }
    std::vector<std::string> known(catalog.size());
    std::ranges::transform(catalog, known.begin(), &Product::key);
    if (const auto meant = closestMatch(asked, known)) {
        VerifyRequest corrected = inquiry.request;
        corrected.product = *meant;
        return {fmt::format("The catalog has no such product. Did you mean {}?", *meant),
                explainCommand(view, inquiry.key, corrected)};
    }
    return {"The catalog has no such product. To add and grant it:",
            fmt::format("tenantctl catalog set {}{} && {}", shellWord(asked), shellOption("name", asked), grant)};
}

Remedy forFeature(const View& view, const Inquiry& inquiry) {
    const TenantStanding& standing = inquiry.standing;
    const std::string& asked = inquiry.request.feature;
    if (standing.plan->features->isOn(asked)) {
        return {"The plan has the feature, but an override turns it off. To end that:",
                fmt::format("tenantctl feature remove {} {}", standing.tenant.slug, asked)};
    }
    std::vector<std::string> known;
    std::string value = "true";
    for (const Feature& feature : view.rows.features().all()) {
        known.push_back(feature.name);
        value = feature.name == asked && feature.type != FeatureType::boolean ? "VALUE" : value;
    }
    if (const auto meant = contains(known, asked) ? std::nullopt : closestMatch(asked, known)) {
        VerifyRequest corrected = inquiry.request;
        corrected.feature = *meant;
        return {fmt::format("There is no such feature. Did you mean {}?", *meant),
                explainCommand(view, inquiry.key, corrected)};
    }
    return {fmt::format("The plan {} does not have the feature. To give it to this tenant:", quote(standing.planKey())),
            fmt::format("tenantctl feature set {} {}", standing.tenant.slug, shellWord(asked + "=" + value))};
}

Remedy forScopes(const View& view, const Inquiry& inquiry) {
    const std::string update = keyCommand(view, "update", inquiry.key);
    std::vector<std::string> missing = inquiry.missingScopes();
    for (const std::string& scope : inquiry.key.scopes) {
        const std::vector<std::string> parts = split(scope, ",; ");
        if (contains(parts, missing.front()) && !contains(inquiry.request.scopes, scope)) {
            std::erase_if(missing, [&](const std::string& one) { return contains(parts, one); });
            return {quote(scope) + " is one scope, not a list. To split it:",
                    update + shellOption("remove-scope", scope) + repeatedOption("add-scope", parts) +
                        repeatedOption("add-scope", missing)};
        }
    }
    return {"To give the key what it lacks:", update + repeatedOption("add-scope", missing)};
}

/// Of the open plan with the least amount that is enough, if any has a limit like this one. A period counts as a month.
std::optional<Limit> limitOfLargerPlan(const View& view, const CounterName& counter, const std::string& present,
                                       std::int64_t needed) {
    const auto lengthOf = [](Window window) { return window == Window::period() ? Window::month() : window; };
    std::map<std::string, Limit> tightest;
    for (const Limit& limit : view.rows.limits().list({.onlyOfPlans = true}, INT64_MAX)) {
        if (limit.meter == counter.meter && limit.product == counter.product &&
            lengthOf(limit.window) == lengthOf(counter.window)) {
            Limit& held = tightest.try_emplace(limit.plan, limit).first->second;
            held = limit.amount.value_or(endless) < held.amount.value_or(endless) ? limit : held;
        }
    }
    const std::vector<DeclaredPlan> plans = view.rows.plans().all();
    std::optional<Limit> best;
    for (const auto& [plan, limit] : tightest) {
        const std::int64_t amount = limit.amount.value_or(endless);
        if (plan != present && amount >= needed && isOpenPlan(plans, plan) &&
            (!best || amount < best->amount.value_or(endless))) {
            best = limit;
        }
    }
    return best;
}

} // namespace

std::vector<std::string> Inquiry::missingScopes() const {
    std::vector<std::string> missing = request.scopes;
    std::erase_if(missing, [&](const std::string& scope) { return contains(key.scopes, scope); });
    return missing;
}

Remedy remedyForLimit(const View& view, const Charge& exceeded, const Inquiry& inquiry) {
    const Allowance& allowance = *exceeded.allowance;
    const CounterName& counter = allowance.counter;
    const std::int64_t needed = currentBalances(view, {{counter, exceeded.period.start}}).at(0).used() + exceeded.units;
    const std::int64_t raised = std::min(std::max(2 * allowance.amount, needed), largestAmount);
    const std::string subject = allowance.subject == SubjectKind::key ? " --key " + inquiry.key.id.str()
                                                                      : " --tenant " + inquiry.standing.tenant.slug;
    const std::string options = subject + optionIfAny("product", counter.product);
    if (counter.isBilled()) {
        return {fmt::format("The period ends at {}. To give it more now:", formatInstant(exceeded.period.end.value())),
                fmt::format("tenantctl credit grant {} {} {}", inquiry.standing.tenant.slug, counter.meter,
                            std::max(allowance.amount, exceeded.units))};
    }
    const auto& end = exceeded.period.end;
    std::string advice =
        end ? fmt::format("The limit starts afresh at {}.", formatInstant(*end)) : "A total never resets.";
    // A limit of the tenant's own would stay in place of its plan's, and cap the customer after an upgrade.
    if (allowance.subject == SubjectKind::plan) {
        const std::string& slug = inquiry.standing.tenant.slug;
        if (const auto larger =
                limitOfLargerPlan(view, counter, inquiry.standing.planKey(), std::max(needed, allowance.amount + 1))) {
            return {fmt::format("{} The plan {} has {}. To move the tenant there:", advice, quote(larger->plan),
                                spellLimit(*larger)),
                    "tenantctl tenant update " + slug + shellOption("plan", larger->plan)};
        }
        advice +=
            fmt::format(" If no other plan will do, give the tenant a limit of its own. That holds on any later plan "
                        "too, until you run tenantctl limit remove {} {}{}.",
                        counter.meter, counter.window.str(), options);
    }
    if (!end) {
        return {advice + " To top it up:",
                fmt::format("tenantctl limit add {} {}{}", counter.meter, raised - allowance.amount, options)};
    }
    return {advice + " To raise it now:",
            fmt::format("tenantctl limit set {} {}/{}{}", counter.meter, raised, counter.window.str(), options)};
}

Remedy remedyFor(const View& view, Refusal refusal, const Inquiry& inquiry) {
    switch (refusal) {
    case Refusal::revoked:
    case Refusal::expired:
        return forEndedKey(view, inquiry);
    case Refusal::suspended:
        return {"To end the suspension:", keyCommand(view, "resume", inquiry.key)};
    case Refusal::ipNotAllowed:
        return forAddress(view, inquiry);
    case Refusal::tenantInactive:
        return forInactiveTenant(inquiry.standing.tenant);
    case Refusal::wrongProduct:
        return {"A key stays bound to its product. To issue one for this product:",
                issueCommand(inquiry, inquiry.request.product)};
    case Refusal::notEntitled:
        return forEntitlement(view, inquiry);
    case Refusal::missingScope:
        return forScopes(view, inquiry);
    case Refusal::featureMissing:
        return forFeature(view, inquiry);
    default:
        return {};
    }
}

} // namespace tenantctl
