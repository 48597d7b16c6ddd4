#include "core/provision/webhook_plan.hpp"

#include "core/formats/toml.hpp"
#include "core/tenants/tenants.hpp"
#include "core/webhooks/edits.hpp"
#include "core/webhooks/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <vector>

namespace tenantctl {
namespace {

std::optional<TenantId> filteredTenant(const View& view, const DesiredState& desired, const std::string& reference) {
    if (reference.empty()) {
        return std::nullopt;
    }
    // An id need not exist: that is how an export names a tenant that has been deleted.
    if (const auto id = TenantId::parse(reference);
        id && view.rows.tenants().withSlugs({reference}, Lock::none).empty()) {
        return id;
    }
    const bool inFile = std::ranges::find(desired.tenants, reference, &DesiredTenant::slug) != desired.tenants.end();
    if (inFile && view.rows.tenants().withSlugs({reference}, Lock::none).empty()) {
        return TenantId{}; // It has no id yet, because this run stores nothing.
    }
    return resolveTenant(view, reference).id;
}

std::string filteredTenantReference(const View& view, std::optional<TenantId> id) {
    if (!id) {
        return {};
    }
    const auto found = view.rows.tenants().withIds({*id}, Lock::none);
    return found.empty() ? id->str() : found.front().slug;
}

} // namespace

DesiredWebhook readDesiredWebhook(Fields& fields, const std::string& name) {
    return {.name = name, .details = readWebhookTerms(fields), .tenant = fields.text("tenant")};
}

Steps planWebhooks(ProvisionRun& run, const DesiredState& desired, const WebhookOptions& options,
                   FileProblems& problems, Lock lock) {
    if (desired.webhooks.empty()) {
        return {};
    }
    Change draft = run.draft();
    if (lock == Lock::exclusive) {
        lockWebhookNames(draft);
    }
    std::vector<Webhook> known = run.rows().webhooks().all();
    const auto planOne = [&](const DesiredWebhook& wanted) {
        WebhookUpdate details = wanted.details;
        if (wanted.tenant) {
            details.tenantId = filteredTenant(draft.view(), desired, *wanted.tenant);
        }
        const auto present = std::ranges::find(known, wanted.name, &Webhook::name);
        Webhook outline = present == known.end() ? Webhook{.name = wanted.name} : *present;
        outline.subscription = subscriptionAfter(outline.subscription, details);
        for (const std::string& warning : warningsAbout(outline)) {
            problems.warn(*wanted.source, warning);
        }
        if (present == known.end()) {
            known.push_back(newWebhook(draft, {wanted.name, details}, MintedWebhook{}, options, known));
            if (lock == Lock::exclusive) {
                run.rows().webhooks().put({known.back()});
                problems.warn(*wanted.source, fmt::format("nobody knows the secret of the new webhook {0}; get one "
                                                          "with: tenantctl webhook rotate-secret {0}",
                                                          wanted.name));
            }
        } else if (lock == Lock::none) {
            reviseWebhook(draft, *present, details, options);
        } else if (Change trial = run.draft(); reviseWebhook(trial, *present, details, options)) {
            // Its server cannot renew the lease on a locked row, so the rows that stay as they are stay free.
            Webhook locked = lockWebhook(draft, present->id.str());
            reviseWebhook(draft, locked, details, options);
            run.rows().webhooks().put({locked});
        }
    };
    for (const DesiredWebhook& wanted : desired.webhooks) {
        problems.attempt(*wanted.source, [&] { planOne(wanted); });
    }
    return Steps(draft);
}

std::string describeWebhooks(const View& view) {
    std::string text;
    for (const Webhook& webhook : view.rows.webhooks().all()) {
        const Json fields = Json::object({{"url", webhook.url},
                                          {"format", webhook.format},
                                          {"actions", webhook.subscription.actions},
                                          {"tenant", filteredTenantReference(view, webhook.subscription.tenantId)},
                                          {"origin", webhook.subscription.origin}});
        text += fmt::format("\n[webhooks.{}]\n", tomlKey(webhook.name));
        for (const Json& field : fields.items()) {
            text += fmt::format("{} = {}\n", field.name(), tomlValue(field));
        }
        if (webhook.order != DeliveryOrder::log) { // 1.1.0 can read a file without it.
            text += fmt::format("order = {}\n", tomlValue(Json(webhook.order)));
        }
        if (!webhook.secrets.headerName.empty()) {
            text += fmt::format("# Its secret header {} is not in this file.\n", webhook.secrets.headerName);
        }
    }
    return text;
}

} // namespace tenantctl
