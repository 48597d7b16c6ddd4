#include "cli/commands/webhook.hpp"
#include "cli/context/context.hpp"
#include "cli/output/webhook_views.hpp"
#include "cli/settings/webhook_options.hpp"
#include "core/webhooks/shapes.hpp"
#include "core/webhooks/steering.hpp"

#include <fmt/core.h>

#include <chrono>
#include <utility>

namespace tenantctl::cli {
namespace {

struct Steered {
    WebhookStatus status;
    bool changed;
};

template <class Operation, class... Arguments>
Steered steer(Context& context, Operation operation, const Arguments&... arguments) {
    return context.write([&](Change& change) {
        Webhook webhook = operation(change, context.arguments().text("NAME"), arguments...);
        return Steered{statusOf(change.view(), std::move(webhook)), !change.events().empty()};
    });
}

void webhookTest(Context& context) {
    const std::string name = context.arguments().text("NAME");
    const WebhookOptions options = webhookOptions(context.settings(), context.database());
    const TestedWebhook tested = sendTestMessage(context.registry(), name, options);
    context.write([&](Change& change) { recordWebhookTest(change, tested); });
    const Attempt& attempt = tested.attempt;
    context.setExitCode(attempt.succeeded() ? ExitCode::done : ExitCode::checkSaidNo);
    if (attempt.succeeded() || context.wantsJson()) {
        context.report(toJson(attempt), fmt::format("Webhook {} took the test: it answered {} after {} ms", name,
                                                    attempt.status, attempt.took / std::chrono::milliseconds(1)));
    } else {
        context.messages().error(fmt::format("webhook {} did not take the test: {}", name, attempt.error),
                                 attempt.answer.empty() ? "" : "Its answer began: " + printable(attempt.answer));
    }
}

void webhookPause(Context& context) {
    const auto [status, changed] = steer(context, pauseWebhook);
    const std::string& name = status.webhook.name;
    context.report(toJson(status), changed ? "Paused webhook " + name + ". Its events wait until it is resumed."
                                           : "Webhook " + name + " is paused already");
}

void webhookResume(Context& context) {
    const auto [status, changed] = steer(context, resumeWebhook);
    const std::string& name = status.webhook.name;
    context.report(toJson(status), changed ? fmt::format("Resumed webhook {}. It is behind by {}.", name,
                                                         describeBacklog(status.backlog, context.now()))
                                           : "Webhook " + name + " is neither paused nor failing");
}

void warnIfPaused(Context& context, const Webhook& webhook) {
    if (webhook.paused()) {
        context.warn("it is paused; to go on: tenantctl webhook resume " + webhook.name);
    }
}

void webhookReplay(Context& context) {
    const auto after = context.decode([](Fields& fields) { return fields.integer("after"); });
    awaitSavedPosition(context.registry(), context.arguments().text("NAME"));
    const WebhookStatus status = steer(context, replayWebhook, after).status;
    context.report(toJson(status),
                   fmt::format("Webhook {} goes on after event {}. It is behind by {}.", status.webhook.name,
                               status.webhook.delivery.position, describeBacklog(status.backlog, context.now())));
    warnIfPaused(context, status.webhook);
}

void webhookSkip(Context& context) {
    context.arguments().requireNotBoth("event", "through");
    const SkipRequest request = context.decode(readSkipRequest);
    awaitSavedPosition(context.registry(), context.arguments().text("NAME"));
    const auto [skipped, result] = context.write([&](Change& change) {
        const SkippedEvent passed = skipWebhookEvents(change, context.arguments().text("NAME"), request);
        return std::pair(passed, toJson(change.view(), passed));
    });
    const std::string& name = skipped.webhook.name;
    const EventId first = skipped.event.id;
    context.report(result, skipped.passed ? fmt::format("Webhook {0} will not get {1}{2}, from {3} to {4}. To undo it: "
                                                        "tenantctl webhook replay {0} --after {5}",
                                                        name, skipped.passed->more ? "at least " : "",
                                                        plural(skipped.passed->events, "event"), first,
                                                        request.through.value_or(first), first - 1)
                                          : fmt::format("Webhook {} will not get event {} ({})", name, first,
                                                        printable(skipped.event.action)));
    warnIfPaused(context, skipped.webhook);
}

} // namespace

std::vector<Command> webhookSteeringCommands() {
    return {
        {.name = "test",
         .summary = "Send a signed test message now",
         .details = "It goes out from this host, with the type webhook.test and the event id 0, whatever the filters "
                    "and also to a paused endpoint. It exits 6 unless the answer is 2xx.",
         .parameters = {webhookArgument()},
         .examples = {"tenantctl webhook test billing"},
         .run = webhookTest},
        {.name = "pause",
         .summary = "Stop delivering, and keep the position",
         .parameters = {webhookArgument()},
         .examples = {"tenantctl webhook pause billing"},
         .run = webhookPause},
        {.name = "resume",
         .summary = "Go on from where delivery stopped",
         .details = "An endpoint that is failing is tried again at once.",
         .parameters = {webhookArgument()},
         .examples = {"tenantctl webhook resume billing"},
         .run = webhookResume},
        {.name = "replay",
         .summary = "Send events again",
         .details = "Every matching event after that one is sent again, in order and under its old webhook-id.",
         .parameters = {webhookArgument(),
                        {.name = "after", .value = "ID", .help = "The last event not to send again", .required = true}},
         .examples = {"tenantctl webhook replay billing --after 1200"},
         .run = webhookReplay},
        {.name = "skip",
         .summary = "Pass events that the receiver will never take",
         .details = "It passes the next event that the endpoint is owed, and records which one that was. With --order "
                    "tenant that is the one that fails. --through passes a whole backlog.",
         .parameters = {webhookArgument(),
                        {.name = "event", .value = "ID", .help = "Only if it is this one", .field = "event_id"},
                        {.name = "through", .value = "ID", .help = "Every event up to this one"}},
         .examples = {"tenantctl webhook skip billing --event 1207", "tenantctl webhook skip billing --through 51200"},
         .run = webhookSkip}};
}

} // namespace tenantctl::cli
