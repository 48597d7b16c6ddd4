#include "cli/output/webhook_views.hpp"

#include "core/base/text.hpp"
#include "core/webhooks/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

namespace tenantctl::cli {
namespace {

std::string backlogAge(Instant oldest, Instant now) {
    using namespace std::chrono_literals;
    const Duration age = std::max(now - oldest, Duration::zero());
    if (age < 2min) {
        return fmt::format("{}s", age / 1s);
    }
    if (age < 2h) {
        return fmt::format("{}m", age / 1min);
    }
    return age < 48h ? fmt::format("{}h", age / 1h) : fmt::format("{}d", age / 24h);
}

Cell webhookStateCell(const WebhookStatus& status) {
    const WebhookState state = stateOf(status.webhook);
    if (state == WebhookState::active) {
        return status.attended ? Cell("active", Style::green) : Cell("waiting", Style::yellow);
    }
    return {nameOf(state), status.webhook.pause == PauseReason::requested ? Style::yellow : Style::red};
}

} // namespace

std::string describeBacklog(const Backlog& backlog, Instant now) {
    if (!backlog.oldestAt) {
        return backlog.more ? "nothing so far as was counted" : "nothing";
    }
    return fmt::format("{}{}, the oldest {} old", backlog.more ? "at least " : "", plural(backlog.events, "event"),
                       backlogAge(*backlog.oldestAt, now));
}

std::vector<Column> webhookColumns() {
    return {{"NAME"},
            {"STATE"},
            countColumn("BEHIND"),
            {"LAG"},
            {"FORMAT", Fit::droppable},
            {"URL", Fit::extra},
            {"LAST ERROR", Fit::shrinks}};
}

Row webhookRow(const WebhookStatus& status, Instant now) {
    const Backlog& backlog = status.backlog;
    return {status.webhook.name,
            webhookStateCell(status),
            std::to_string(backlog.events) + (backlog.more ? "+" : ""),
            backlog.oldestAt ? backlogAge(*backlog.oldestAt, now) : "",
            nameOf(status.webhook.format),
            status.webhook.url,
            status.webhook.delivery.failures.lastError};
}

void printWebhook(const Stream& out, const WebhookStatus& status, const std::string& tenant, Instant now) {
    const Webhook& webhook = status.webhook;
    const FailureStreak& failures = webhook.delivery.failures;
    Cell state = webhookStateCell(status);
    if (webhook.paused()) {
        state.text.append(", because ").append(explainPause(webhook.pause));
    } else if (!status.attended) {
        state.text += ": no server delivers to it now";
    }
    const auto& actions = webhook.subscription.actions;
    const std::size_t waiting = webhook.delivery.lead.tenants.size();
    const bool rotating = now < webhook.secrets.previousUntil;
    printDetails(
        out,
        {{"Name", webhook.name},
         {"ID", webhook.id.str()},
         {"URL", webhook.url},
         {"Format", nameOf(webhook.format)},
         {"Order", nameOf(webhook.order)},
         {"Actions", actions.empty() ? "all" : join(actions, ", ")},
         {"Tenant", tenant},
         {"Origin", nameOf(webhook.subscription.origin)},
         {"Secret header", webhook.secrets.headerName},
         {"Old secret", rotating ? "also signs until " + zonedTime(webhook.secrets.previousUntil) : ""},
         {"State", state},
         {"Position", "after event " + std::to_string(webhook.delivery.position)},
         {"Behind by", describeBacklog(status.backlog, now)},
         {"Tenants waiting", waiting == 0 ? "" : std::to_string(waiting)},
         {"Next event", status.backlog.nextId ? std::to_string(*status.backlog.nextId) : ""},
         {"Last delivery", zonedTime(webhook.delivery.lastDeliveredAt)},
         {"Failures", failures.count > 0 ? fmt::format("{} since {}", failures.count, zonedTime(failures.since)) : ""},
         {"Failing event", failures.count > 0 && failures.eventId ? std::to_string(*failures.eventId) : ""},
         {"Last error", failures.lastError},
         {"Last answer", failures.count > 0 ? failures.lastAnswer : ""},
         {"Next attempt", zonedTime(failures.nextAttemptAt)},
         {"Created", zonedTime(webhook.createdAt)}});
}

} // namespace tenantctl::cli
