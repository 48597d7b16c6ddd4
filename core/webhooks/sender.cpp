#include "core/webhooks/sender.hpp"

#include "core/base/checks.hpp"
#include "core/base/text.hpp"

#include <fmt/core.h>

#include <chrono>
#include <utility>

namespace tenantctl {
namespace {

constexpr std::size_t mostAnswerBytesRead = 16UL * 1024;

/// The answer's body is left out: a receiver may echo the secret header in it.
std::string complaintAbout(int status) {
    if (status / 100 == 2) {
        return {};
    }
    return fmt::format("the receiver answered {}{}", status,
                       status / 100 == 3 ? ", and redirects are not followed" : "");
}

} // namespace

WebhookSender::WebhookSender(const Webhook& webhook, const WebhookOptions& options, const Clock& clock)
    : url_(webhook.url), headerName_(webhook.secrets.headerName), previousSecretUntil_(webhook.secrets.previousUntil),
      secrets_(options.key.open(webhook)), options_(options), clock_(clock) {}

HttpRequest WebhookSender::signedRequest(WebhookMessage message) const {
    const Instant now = clock_.now();
    const std::string timestamp = std::to_string(now.time_since_epoch() / std::chrono::seconds(1));
    std::string signatures = signMessage(message, timestamp, secrets_.current);
    if (!secrets_.previous.empty() && now < previousSecretUntil_) {
        signatures += " " + signMessage(message, timestamp, secrets_.previous);
    }
    HttpRequest request{.url = url_,
                        .headers = {{"Content-Type", std::string(message.contentType)},
                                    {"webhook-id", message.id},
                                    {"webhook-timestamp", timestamp},
                                    {"webhook-signature", signatures}},
                        .body = std::move(message.body),
                        .timeout = options_.timeout,
                        .largestAnswer = mostAnswerBytesRead,
                        .longAnswer = HttpRequest::LongAnswer::cut,
                        .caFile = options_.caFile};
    if (!headerName_.empty()) {
        request.headers.emplace_back(headerName_, secrets_.headerValue);
    }
    return request;
}

HttpClient& WebhookSender::client() {
    const std::scoped_lock lock(mutex_);
    if (cancelled_) {
        throw Error(ErrorCode::unavailable, "the request was cancelled");
    }
    return client_ ? *client_ : client_.emplace();
}

Attempt WebhookSender::post(WebhookMessage message, const std::function<bool()>& mayStillSend) {
    const Duration started = clock_.uptime();
    Attempt attempt;
    try {
        // This host's settings may be stricter than those under which the URL was stored.
        if (const auto objection = options_.guard.objectionToUrl(url_)) {
            throw Error(ErrorCode::forbidden, "the URL is refused: " + *objection);
        }
        HttpRequest request = signedRequest(std::move(message));
        request.judgeAddress = [&, encrypted = lowerAscii(url_).starts_with("https:")](const std::string& address) {
            if (const auto objection = options_.guard.objectionToAddress(address, encrypted)) {
                throw Error(ErrorCode::forbidden, "the URL is refused: " + *objection);
            }
            if (mayStillSend && !mayStillSend()) {
                throw Error(ErrorCode::unavailable, "the request was withdrawn");
            }
        };
        const HttpAnswer answer = client().send(request);
        attempt = {.status = answer.status,
                   .error = complaintAbout(answer.status),
                   .retryAfter = parseRetryAfter(answer.header("Retry-After"), clock_.now())};
    } catch (const std::exception&) {
        attempt.error = firstCharacters(repairUtf8(currentError().what()), limits::text);
    }
    attempt.took = clock_.uptime() - started;
    return attempt;
}

void WebhookSender::cancel() {
    const std::scoped_lock lock(mutex_);
    cancelled_ = true;
    if (client_) {
        client_->cancel();
    }
}

} // namespace tenantctl
