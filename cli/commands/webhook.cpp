#include "cli/commands/webhook.hpp"

#include "cli/context/listing.hpp"
#include "cli/output/views.hpp"
#include "cli/output/webhook_views.hpp"
#include "cli/settings/webhook_options.hpp"
#include "core/base/files.hpp"
#include "core/formats/encoding.hpp"
#include "core/tenants/tenants.hpp"
#include "core/webhooks/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

namespace tenantctl::cli {
namespace {

SecretHeader readHeaderFile(const std::string& path) {
    constexpr std::size_t largest = 16UL * 1024;
    const std::string line = decodeText(File::openToRead(path).readAll(largest));
    Checks checks;
    SecretHeader header = parseSecretHeader(checks, line);
    checks.finish();
    return header;
}

/// The options that `create` and `update` share.
WebhookUpdate webhookDetails(Context& context) {
    const Arguments& given = context.arguments();
    WebhookUpdate update = context.decode(readWebhookTerms);
    if (given.has("header-file")) {
        update.header = readHeaderFile(given.text("header-file"));
    }
    if (given.has("tenant")) {
        update.tenantId = context.read([&](const View& view) { return resolveTenant(view, given.text("tenant")).id; });
    }
    return update;
}

void warnAbout(Context& context, const Webhook& webhook) {
    for (const std::string& warning : warningsAbout(webhook)) {
        context.warn(warning);
    }
}

void webhookCreate(Context& context) {
    const WebhookCreate request{.name = context.arguments().text("NAME"),
                                .details = webhookDetails(context),
                                .after = context.decode([](Fields& fields) { return fields.integer("after"); })};
    const WebhookOptions options = webhookOptions(context.settings(), context.database());
    const MintedWebhook minted;
    const Webhook webhook = context.write([&](Change& change) {
        Webhook created = createWebhook(change, request, minted, options);
        context.reveal(minted.secret, withSigningSecret(statusOf(change.view(), created), minted.secret));
        return created;
    });
    warnAbout(context, webhook);
    if (!context.wantsJson()) {
        context.messages().done(fmt::format("Created webhook {}, which gets the events after {} from any running "
                                            "server. Store its secret now: it cannot be shown again.",
                                            webhook.name, webhook.delivery.position));
    }
}

void webhookList(Context& context) {
    std::vector<WebhookStatus> statuses = context.read(listWebhooks, Pace::bulk);
    if (const auto tenant = context.tenantIdIfGiven()) {
        std::erase_if(statuses, [&](const WebhookStatus& one) { return one.webhook.subscription.tenantId != tenant; });
    }
    Listing(context, webhookColumns(), "No webhooks.",
            "name id url format order actions tenant tenant_id origin state pause_reason attended delivered_through "
            "behind last_delivered_at failures failing_since last_error created_at updated_at")
        .print(statuses, [now = context.now()](const WebhookStatus& status) { return webhookRow(status, now); });
}

std::string filteredTenantName(const View& view, std::optional<TenantId> id) {
    if (!id) {
        return {};
    }
    const auto found = view.rows.tenants().withIds({*id}, Lock::none);
    return found.empty() ? id->str() + " (deleted)" : found.front().slug;
}

void webhookShow(Context& context) {
    const auto [status, tenant] = context.read([&](const View& view) {
        const Webhook webhook = resolveWebhook(view, context.arguments().text("NAME"));
        return std::pair(statusOf(view, webhook), filteredTenantName(view, webhook.subscription.tenantId));
    });
    warnAbout(context, status.webhook);
    context.wantsJson() ? context.print(toJson(status)) : printWebhook(context.out(), status, tenant, context.now());
}

void webhookUpdate(Context& context) {
    const Arguments& given = context.arguments();
    given.requireNotBoth("tenant", "all-tenants");
    given.requireNotBoth("header-file", "no-header");
    WebhookUpdate update = webhookDetails(context);
    if (given.has("all-tenants")) {
        update.tenantId.emplace();
    }
    if (given.has("no-header")) {
        update.header.emplace();
    }
    const WebhookOptions options = webhookOptions(context.settings(), context.database());
    const auto [status, changes] = context.write([&](Change& change) {
        const Webhook webhook = updateWebhook(change, given.text("NAME"), update, options);
        return std::pair(statusOf(change.view(), webhook),
                         change.events().empty() ? "" : summarise(change.events().back().metadata));
    });
    warnAbout(context, status.webhook);
    context.report(toJson(status), changes.empty()
                                       ? "Nothing to change in webhook " + status.webhook.name
                                       : fmt::format("Updated webhook {}: {}", status.webhook.name, changes));
}

void webhookRotateSecret(Context& context) {
    const SecretRotation rotation = context.decode(readSecretRotation);
    const SealingKey key = webhookOptions(context.settings(), context.database()).key;
    const std::string secret = mintSigningSecret();
    const auto [webhook, header] = context.write([&](Change& change) {
        const Webhook before = resolveWebhook(change.view(), context.arguments().text("NAME"));
        const Webhook rotated = rotateWebhookSecret(change, before.id.str(), rotation, secret, key);
        context.reveal(secret, withSigningSecret(statusOf(change.view(), rotated), secret));
        return std::pair(rotated, before.secrets.headerName);
    });
    if (header != webhook.secrets.headerName) {
        context.warn(fmt::format("the header {} could not be opened and is gone; set it again: tenantctl webhook "
                                 "update {} --header-file FILE",
                                 header, webhook.name));
    }
    if (!context.wantsJson()) {
        const auto until = webhook.secrets.previousUntil;
        context.messages().done(fmt::format("Rotated the secret of webhook {}. The old one {}. Store the new one "
                                            "now: it cannot be shown again.",
                                            webhook.name,
                                            until ? "also signs until " + zonedTime(until) : "signs no more"));
    }
}

void webhookDelete(Context& context) {
    const WebhookStatus status = context.read(
        [&](const View& view) { return statusOf(view, resolveWebhook(view, context.arguments().text("NAME"))); });
    const std::string& name = status.webhook.name;
    context.confirm(fmt::format("This deletes webhook {} with its secret and its position. It is behind by {}.", name,
                                describeBacklog(status.backlog, context.now())),
                    name);
    context.write([&](Change& change) { deleteWebhook(change, status.webhook.id.str()); });
    context.report(toJson(status), "Deleted webhook " + name);
}

std::vector<Parameter> webhookParameters(Parameter name, bool creates, const std::vector<Parameter>& own) {
    std::vector<Parameter> all{
        std::move(name),
        {.name = "url", .value = "URL", .help = "Where to POST; https", .required = creates},
        {.name = "action",
         .value = "ACTION",
         .help = "Only these; 'tenant.*' matches a prefix",
         .field = "actions",
         .repeats = true},
        {.name = "tenant", .value = "TENANT", .help = "Only this tenant's events", .kind = Kind::tenant},
        {.name = "origin",
         .value = "ORIGIN",
         .help = creates ? "Whose events; registry by default" : "Whose events",
         .choices = allNames<OriginChoice>()},
        {.name = "format",
         .value = "FORMAT",
         .help = creates ? "One event a request, or batches; standard by default" : "One event a request, or batches",
         .choices = allNames<WebhookFormat>()},
        {.name = "order",
         .value = "ORDER",
         .help = creates ? "Keep the order of the whole log, or only each tenant's; log by default"
                         : "Keep the order of the whole log, or only each tenant's",
         .choices = allNames<DeliveryOrder>()},
        {.name = "header-file",
         .value = "FILE",
         .help = "A file with a secret header to send, as Name: value; - for stdin",
         .kind = Kind::file}};
    all.insert(all.end(), own.begin(), own.end());
    return all;
}

} // namespace

Command webhookCommands() {
    Command group{
        .name = "webhook",
        .summary = "Send events to other systems, signed and in order",
        .details = "Running servers deliver every matching event to each endpoint, at least once and in the order of "
                   "the audit log, or with --order tenant in each tenant's order and several at once. Requests follow "
                   "Standard Webhooks. Secrets are stored sealed under webhooks.key, "
                   "and only public addresses are reached, apart from those in webhooks.allow_networks.",
        .examples = {"SECRET=$(tenantctl webhook create billing --url https://billing.example/hooks)",
                     "tenantctl webhook list"},
        .subcommands = {
            {.name = "create",
             .summary = "Create an endpoint and print its signing secret",
             .details = "It starts with the next event, unless --after names an earlier one. Events that clients "
                        "submit can have any action, so they are sent only with --origin client or all.",
             .parameters = webhookParameters(
                 {.name = "NAME", .help = "What to call it"}, true,
                 {{.name = "after", .value = "ID", .help = "Start after this event; 0 sends the whole log"}}),
             .examples = {"tenantctl webhook create crm --url https://crm.example/in --action 'tenant.*'",
                          "tenantctl webhook create siem --url https://siem.example --format jsonl"},
             .run = webhookCreate},
            {.name = "list",
             .summary = "List the endpoints, with their state, lag and last error",
             .details = "An endpoint is waiting while no server delivers to it.",
             .parameters = {{.name = "TENANT",
                             .help = "Only those that get this tenant's events alone",
                             .kind = Kind::tenant,
                             .optional = true}},
             .examples = {"tenantctl webhook list"},
             .run = webhookList},
            {.name = "show",
             .summary = "Show an endpoint",
             .parameters = {webhookArgument()},
             .examples = {"tenantctl webhook show billing"},
             .run = webhookShow},
            {.name = "update",
             .summary = "Change an endpoint",
             .details = "It keeps its position, and one that is failing is tried again at once. --action replaces the "
                        "whole list, and --action '*' takes every action.",
             .parameters = webhookParameters(webhookArgument(), false,
                                             {{.name = "all-tenants", .help = "Drop the filter on the tenant"},
                                              {.name = "no-header", .help = "Stop sending the secret header"}}),
             .examples = {"tenantctl webhook update billing --url https://billing.example/v2"},
             .run = webhookUpdate}}};
    std::ranges::move(webhookSteeringCommands(), std::back_inserter(group.subcommands));
    group.subcommands.push_back(
        {.name = "rotate-secret",
         .summary = "Make a new signing secret and print it",
         .details = "During the grace period each request is signed with both secrets, so the receiver can change "
                    "over at any time in it.",
         .parameters = {webhookArgument(),
                        {.name = "grace",
                         .value = "DURATION",
                         .help = "How long the old one also signs; 24h by default"},
                        {.name = "force", .help = "If webhooks.key cannot open the old secrets, drop them"}},
         .examples = {"SECRET=$(tenantctl webhook rotate-secret billing --grace 2h)"},
         .run = webhookRotateSecret});
    group.subcommands.push_back({.name = "delete",
                                 .summary = "Delete an endpoint",
                                 .parameters = {webhookArgument(), yesOption()},
                                 .examples = {"tenantctl webhook delete billing"},
                                 .run = webhookDelete});
    return group;
}

} // namespace tenantctl::cli
