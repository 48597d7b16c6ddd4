#include "core/tenants/shapes.hpp"

namespace tenantctl {
namespace {

/// The base contract's clients send empty text for "no value", so there it must not clear anything.
std::optional<std::string> filled(Fields& fields, std::string_view name) {
    auto text = fields.text(name);
    return text && !text->empty() ? text : std::nullopt;
}

std::optional<std::string> clearable(Fields& fields, std::string_view name) {
    const auto patch = fields.patch(name, &Fields::text);
    return patch ? std::optional(patch->value_or("")) : std::nullopt;
}

Patch<Date> setIfGiven(Fields& fields, std::string_view name) {
    const auto date = fields.nullable(name, &Fields::date);
    return date ? Patch<Date>(date) : std::nullopt;
}

// One for each type that a field of `TenantUpdate` has.
void readDetail(Fields& fields, std::string_view name, std::optional<std::string>& field) {
    field = isRequiredOfTenant(name) ? fields.text(name) : clearable(fields, name);
}

void readDetail(Fields& fields, std::string_view name, std::optional<bool>& field) {
    field = fields.boolean(name);
}

void readDetail(Fields& fields, std::string_view name, Patch<Date>& field) {
    field = fields.patch(name, &Fields::date);
}

void readDetail(Fields& fields, std::string_view name, Patch<Instant>& field) {
    field = fields.patch(name, &Fields::instant);
}

std::optional<Json> ifPresent(Fields& fields, std::string_view name) {
    const Json* given = fields.any(name);
    return given != nullptr ? std::optional(*given) : std::nullopt;
}

std::vector<OtherId> readOtherIds(Fields& fields) {
    std::vector<OtherId> ids;
    if (auto external = fields.parsed("external_id", OtherId::parse, "SYSTEM=ID, such as auth0=org_9ybs")) {
        fields.checks().text("external_id", external->id);
        ids.push_back(std::move(*external));
    }
    for (const auto& [field, system] :
         {std::pair("stripe_cust_id", stripeSystem), std::pair("erp_customer_id", erpSystem)}) {
        if (const auto id = fields.text(field)) { // An unset variable must not list every tenant.
            fields.checks().requiredText(field, *id);
            ids.push_back({system, *id});
        }
    }
    return ids;
}

/// The times are not among them: a new tenant's trial is fixed, and a file spells them in more ways.
TenantUpdate readDetails(Fields& fields) {
    TenantUpdate details;
    TenantUpdate::forEachField(details, [&](std::string_view name, auto& field, auto /*column*/) {
        if (!name.ends_with("_at") && name != "billing_anchor") {
            readDetail(fields, name, field);
        }
    });
    details.externalIds = ifPresent(fields, "external_ids");
    details.metadata = ifPresent(fields, "metadata");
    return details;
}

} // namespace

Json toJson(const Tenant& tenant) {
    return listedJson(tenant);
}

Json toJson(const Project& project) {
    return listedJson(project);
}

Json describeNewTenant(const Tenant& tenant) {
    return withoutMembers(toJson(tenant), {"id", "slug", "cancel_at", "created_at", "updated_at"});
}

IfExists readIfExists(Fields& fields) {
    return fields.boolean("if_not_exists").value_or(false) ? IfExists::keep : IfExists::fail;
}

TenantCreate readTenantCreate(Fields& fields) {
    fields.require({"slug", "name"});
    TenantCreate request{.slug = fields.textOrEmpty("slug"),
                         .kind = fields.choice<TenantKind>("kind").value_or(TenantKind::customer),
                         .details = readDetails(fields)};
    request.details.nextPlanAt = fields.patch("next_plan_at", &Fields::instant);
    request.details.billingAnchor = fields.patch("billing_anchor", &Fields::instant);
    // As for `filled`: an empty field is one that was left out. Only the name has no default.
    TenantUpdate::forEachField(request.details,
                               []<class Value>(std::string_view name, std::optional<Value>& field, auto /*column*/) {
                                   if (field && *field == Value{} && name != "name") {
                                       field.reset();
                                   }
                               });
    return request;
}

bool isAtPeriodEnd(Fields& fields) {
    const Json* when = fields.any("next_plan_at");
    return when != nullptr && *when == Json(atPeriodEnd);
}

TenantUpdate readTenantUpdate(Fields& fields) {
    TenantUpdate details = readTenantDetails(fields, fields.patch("trial_ends_at", &Fields::instant));
    details.changesPlanAtPeriodEnd = isAtPeriodEnd(fields);
    if (!details.changesPlanAtPeriodEnd) {
        details.nextPlanAt = fields.patch("next_plan_at", &Fields::instant);
    }
    details.billingAnchor = fields.patch("billing_anchor", &Fields::instant);
    details.restartsPeriod = fields.boolean("restart_period").value_or(false);
    return details;
}

TenantUpdate readTenantDetails(Fields& fields, Patch<Instant> trialEndsAt) {
    TenantUpdate details = readDetails(fields);
    details.trialEndsAt = trialEndsAt;
    return details;
}

TenantUpdate readTenantActivate(Fields& fields) {
    const auto anchor = fields.nullable("billing_anchor", &Fields::instant);
    return {.plan = filled(fields, "plan"),
            .erpCustomerId = filled(fields, "erp_customer_id"),
            .contractStart = setIfGiven(fields, "contract_start"),
            .contractEnd = setIfGiven(fields, "contract_end"),
            .billingAnchor = anchor ? Patch<Instant>(anchor) : std::nullopt,
            .restartsPeriod = fields.boolean("restart_period").value_or(false)};
}

TenantCancel readTenantCancel(Fields& fields) {
    return {.reason = fields.textOrEmpty("reason"), .atPeriodEnd = fields.boolean("at_period_end").value_or(false)};
}

TenantFilter readTenantFilter(Fields& fields) {
    return {.status = fields.choice<TenantStatus>("status"),
            .kind = fields.choice<TenantKind>("kind"),
            .plan = fields.textOrEmpty("plan"),
            .trialEnded = fields.boolean("trial_ended"),
            .search = fields.textOrEmpty("search"),
            .afterSlug = fields.textOrEmpty("cursor"),
            .trialEndsWithin = fields.duration("trial_ends_within"),
            .contractEndsWithin = fields.duration("contract_ends_within"),
            .contractEnded = fields.boolean("contract_ended"),
            .nextPlan = fields.textOrEmpty("next_plan"),
            .otherIds = readOtherIds(fields)};
}

} // namespace tenantctl
