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
    return {.slug = fields.textOrEmpty("slug"),
            .kind = fields.choice<TenantKind>("kind").value_or(TenantKind::customer),
            .details = {.name = fields.text("name"),
                        .plan = filled(fields, "plan"),
                        .salesOwner = fields.text("sales_owner"),
                        .erpCustomerId = filled(fields, "erp_customer_id"),
                        .stripeCustomerId = filled(fields, "stripe_cust_id"),
                        .contractStart = setIfGiven(fields, "contract_start"),
                        .contractEnd = setIfGiven(fields, "contract_end")}};
}

TenantUpdate readTenantUpdate(Fields& fields) {
    return readTenantDetails(fields, fields.patch("trial_ends_at", &Fields::instant));
}

TenantUpdate readTenantDetails(Fields& fields, Patch<Instant> trialEndsAt) {
    return {.name = fields.text("name"),
            .plan = fields.text("plan"),
            .salesOwner = clearable(fields, "sales_owner"),
            .erpCustomerId = clearable(fields, "erp_customer_id"),
            .stripeCustomerId = clearable(fields, "stripe_cust_id"),
            .contractStart = fields.patch("contract_start", &Fields::date),
            .contractEnd = fields.patch("contract_end", &Fields::date),
            .trialEndsAt = trialEndsAt};
}

TenantUpdate readTenantActivate(Fields& fields) {
    return {.plan = filled(fields, "plan"),
            .erpCustomerId = filled(fields, "erp_customer_id"),
            .contractStart = setIfGiven(fields, "contract_start"),
            .contractEnd = setIfGiven(fields, "contract_end")};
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
            .contractEnded = fields.boolean("contract_ended")};
}

} // namespace tenantctl
