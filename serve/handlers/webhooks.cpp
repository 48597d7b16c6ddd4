#include "serve/handlers/webhooks.hpp"

#include "core/webhooks/shapes.hpp"
#include "core/webhooks/steering.hpp"

#include <fmt/core.h>

#include <optional>
#include <utility>

namespace tenantctl {
namespace {

const WebhookOptions& webhookOptionsOf(const Call& call) {
    return call.parts().options.webhooks;
}

/// The path and query of a URL can be a credential, and an answer may echo them, so only an admin sees either.
Json shownTo(const Call& call, WebhookStatus status) {
    if (call.caller() && !call.caller()->may(Role::admin)) {
        status.webhook.url = siteOf(status.webhook.url);
        status.webhook.delivery.failures.lastAnswer.clear();
    }
    return toJson(status);
}

/// Runs an operation on the endpoint that the path names, and answers with the endpoint.
template <class Operation, class... Arguments>
Response changeWebhook(const Call& call, Operation operation, const Arguments&... arguments) {
    return call.write([&](Change& change) {
        Webhook webhook = operation(change, call.parameter(0), arguments...);
        return json(200, toJson(statusOf(change.view(), std::move(webhook))));
    });
}

/// A secret is stored only sealed, so a repeat cannot be given it.
Outcome revealSigningSecret(int status, Change& change, const Webhook& webhook, const std::string& secret) {
    const auto message = fmt::format("this request already made a secret for webhook {} ({}), which cannot be shown "
                                     "again; if it was lost, rotate it",
                                     webhook.name, webhook.id.str()); // An erasure finds the answer by the id.
    return {json(status, withSigningSecret(statusOf(change.view(), webhook), secret)),
            errorResponse({ErrorCode::conflict, message})};
}

} // namespace

Response handlers::createWebhook(const Call& call) {
    const WebhookCreate request = call.body(readWebhookCreate);
    const WebhookOptions& options = webhookOptionsOf(call);
    const MintedWebhook minted;
    return call.write(
        [&](Change& change) {
            const Webhook webhook = tenantctl::createWebhook(change, request, minted, options);
            return revealSigningSecret(201, change, webhook, minted.secret);
        },
        {.identity = options.key.digestOf(call.request().body)});
}

Response handlers::listWebhooks(const Call& call) {
    Json list = Json::array();
    for (WebhookStatus& status : call.read(tenantctl::listWebhooks)) {
        list.push(shownTo(call, std::move(status)));
    }
    return items(std::move(list));
}

Response handlers::getWebhook(const Call& call) {
    const auto look = [&](const View& view) { return statusOf(view, resolveWebhook(view, call.parameter(0))); };
    return json(200, shownTo(call, call.read(look)));
}

Response handlers::updateWebhook(const Call& call) {
    return changeWebhook(call, tenantctl::updateWebhook, call.body(readWebhookUpdate), webhookOptionsOf(call));
}

Response handlers::deleteWebhook(const Call& call) {
    return call.remove(tenantctl::deleteWebhook, call.parameter(0));
}

Response handlers::testWebhook(const Call& call) {
    call.requireNoFields();
    if (auto repeat = call.earlierAnswer()) {
        return std::move(*repeat);
    }
    const TestedWebhook tested = sendTestMessage(call.parts().registry, call.parameter(0), webhookOptionsOf(call));
    return call.write([&](Change& change) {
        recordWebhookTest(change, tested);
        return json(200, toJson(tested.attempt));
    });
}

Response handlers::pauseWebhook(const Call& call) {
    call.requireNoFields();
    return changeWebhook(call, tenantctl::pauseWebhook);
}

Response handlers::resumeWebhook(const Call& call) {
    call.requireNoFields();
    return changeWebhook(call, tenantctl::resumeWebhook);
}

Response handlers::replayWebhook(const Call& call) {
    const auto after = call.body([](Fields& fields) { return fields.integer("after"); });
    awaitSavedPosition(call.parts().registry, call.parameter(0));
    return changeWebhook(call, tenantctl::replayWebhook, after);
}

Response handlers::skipWebhookEvent(const Call& call) {
    const SkipRequest request = call.body(readSkipRequest);
    awaitSavedPosition(call.parts().registry, call.parameter(0));
    return call.write([&](Change& change) {
        const SkippedEvent skipped = skipWebhookEvents(change, call.parameter(0), request);
        return json(200, toJson(change.view(), skipped));
    });
}

Response handlers::rotateWebhookSecret(const Call& call) {
    const SecretRotation rotation = call.body(readSecretRotation);
    const std::string secret = mintSigningSecret();
    return call.write([&](Change& change) {
        const Webhook webhook =
            tenantctl::rotateWebhookSecret(change, call.parameter(0), rotation, secret, webhookOptionsOf(call).key);
        return revealSigningSecret(200, change, webhook, secret);
    });
}

} // namespace tenantctl
