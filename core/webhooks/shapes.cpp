#include "core/webhooks/shapes.hpp"

#include "core/audit/shapes.hpp"

#include <chrono>

namespace tenantctl {

WebhookState stateOf(const Webhook& webhook) {
    if (webhook.paused()) {
        return WebhookState::paused;
    }
    return webhook.delivery.failures.lastError.empty() ? WebhookState::active : WebhookState::failing;
}

Json toJson(const WebhookStatus& status) {
    const Webhook& webhook = status.webhook;
    const FailureStreak& failures = webhook.delivery.failures;
    const std::vector<std::string> warnings = warningsAbout(webhook);
    return Json::object(
        {{"id", webhook.id},
         {"name", webhook.name},
         {"url", webhook.url},
         {"format", webhook.format},
         {"order", webhook.order},
         {"actions", webhook.subscription.actions},
         {"tenant_id", webhook.subscription.tenantId},
         {"origin", webhook.subscription.origin},
         {"header_name", webhook.secrets.headerName},
         {"state", stateOf(webhook)},
         {"pause_reason", webhook.paused() ? Json(webhook.pause) : Json()},
         {"attended", status.attended},
         {"delivered_through", webhook.delivery.position},
         {"behind", status.backlog.events},
         {"waiting_tenants",
          webhook.order == DeliveryOrder::tenant ? Json(std::ssize(webhook.delivery.lead.tenants)) : Json()},
         {"behind_is_partial", status.backlog.more ? Json(true) : Json()},
         {"next_event_id", status.backlog.nextId},
         {"next_event_at", status.backlog.oldestAt},
         {"last_delivered_at", webhook.delivery.lastDeliveredAt},
         {"failures", failures.count},
         {"failing_since", failures.since},
         {"failing_event_id", failures.count > 0 ? failures.eventId : std::nullopt},
         {"next_attempt_at", failures.nextAttemptAt},
         {"last_error", failures.lastError},
         {"last_answer", failures.count > 0 ? failures.lastAnswer : ""},
         {"previous_secret_until", webhook.secrets.previousUntil},
         {"created_at", webhook.createdAt},
         {"updated_at", webhook.updatedAt},
         {"warnings", warnings.empty() ? Json() : Json(warnings)}});
}

Json toJson(const Attempt& attempt) {
    return Json::object({{"delivered", attempt.succeeded()},
                         {"status", attempt.status == 0 ? Json() : Json(attempt.status)},
                         {"error", attempt.error},
                         {"answer", attempt.answer},
                         {"duration_ms", attempt.took / std::chrono::milliseconds(1)}});
}

Json toJson(const View& view, const SkippedEvent& skipped) {
    return Json::object({{"webhook", toJson(statusOf(view, skipped.webhook))},
                         {"event", toJson(skipped.event)},
                         {"skipped", skipped.passed ? skipped.passed->events : 1},
                         {"skipped_is_partial", skipped.passed && skipped.passed->more ? Json(true) : Json()}});
}

Json withSigningSecret(const WebhookStatus& status, const std::string& secret) {
    return Json::object({{"webhook", toJson(status)},
                         {"secret", secret},
                         {"warning", "Store this secret now. It cannot be shown again."}});
}

WebhookUpdate readWebhookTerms(Fields& fields) {
    return {.url = fields.text("url"),
            .format = fields.choice<WebhookFormat>("format"),
            .actions = fields.texts("actions"),
            .origin = fields.choice<OriginChoice>("origin"),
            .order = fields.choice<DeliveryOrder>("order")};
}

WebhookUpdate readWebhookUpdate(Fields& fields) {
    WebhookUpdate update = readWebhookTerms(fields);
    // Empty text does not clear it as it does elsewhere: an unset variable must not send every tenant's events.
    if (const Json* tenant = fields.any("tenant_id"); tenant != nullptr) {
        update.tenantId.emplace(tenant->is(Json::Kind::null) ? std::nullopt : fields.id<TenantId>("tenant_id"));
    }
    if (const auto line = fields.patch("header", &Fields::text)) {
        update.header.emplace(*line ? std::optional(parseSecretHeader(fields.checks(), **line)) : std::nullopt);
    }
    return update;
}

WebhookCreate readWebhookCreate(Fields& fields) {
    fields.require({"name", "url"});
    return {.name = fields.textOrEmpty("name"), .details = readWebhookUpdate(fields), .after = fields.integer("after")};
}

SkipRequest readSkipRequest(Fields& fields) {
    return {fields.integer("event_id"), fields.integer("through")};
}

SecretRotation readSecretRotation(Fields& fields) {
    return {.grace = fields.duration("grace").value_or(SecretRotation{}.grace),
            .force = fields.boolean("force").value_or(false)};
}

} // namespace tenantctl
