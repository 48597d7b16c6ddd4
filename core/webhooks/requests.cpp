#include "core/webhooks/requests.hpp"

#include "core/base/checks.hpp"
#include "core/base/masking.hpp"
#include "core/base/text.hpp"

#include <fmt/core.h>

#include <chrono>
#include <utility>

namespace tenantctl {
namespace {

constexpr std::size_t mostAnswerBytesRead = 16UL * 1024;

std::string complaintAbout(int status) {
    if (status / 100 == 2) {
        return {};
    }
    return fmt::format("the receiver answered {}{}", status,
                       status / 100 == 3 ? ", and redirects are not followed" : "");
}

/// A receiver may echo the secret header in any quoting, or only a part of it. So every stretch that it shares with the
/// header's value is hidden.
std::string startOfAnswer(std::string_view body, std::string_view secret) {
    constexpr std::size_t shownCharacters = 200;
    const std::string clean = repairUtf8(body);
    const std::string_view text = firstCharacters(trim(clean), 2 * shownCharacters);
    const std::size_t telling = std::min<std::size_t>(6, secret.size());
    std::string shown;
    std::size_t hiddenUpTo = 0;
    for (std::size_t index = 0; index < text.size(); ++index) {
        if (telling > 0 && index + telling <= text.size() &&
            secret.find(text.substr(index, telling)) != std::string_view::npos) {
            shown += index >= hiddenUpTo ? "***" : "";
            hiddenUpTo = index + telling;
        } else if (index >= hiddenUpTo) {
            shown += static_cast<unsigned char>(text[index]) < ' ' ? ' ' : text[index];
        }
    }
    return std::string(firstCharacters(maskSecrets(repairUtf8(shown)), shownCharacters));
}

} // namespace

WebhookRequests::WebhookRequests(const Webhook& webhook, const WebhookOptions& options, const Clock& clock)
    : url_(webhook.url), headerName_(webhook.secrets.headerName), previousSecretUntil_(webhook.secrets.previousUntil),
      secrets_(options.key.open(webhook)), options_(options), clock_(clock) {}

HttpRequest WebhookRequests::signedRequest(WebhookMessage message) const {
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
                        .bodyPatience = std::chrono::seconds(1),
                        .caFile = options_.caFile,
                        .proxy = options_.proxy};
    if (!headerName_.empty()) {
        request.headers.emplace_back(headerName_, secrets_.headerValue);
    }
    return request;
}

HttpRequest WebhookRequests::make(WebhookMessage message, std::function<bool()> mayStillSend) const {
    // This host's settings may be stricter than those under which the URL was stored.
    if (const auto objection = options_.guard.objectionToUrl(url_)) {
        throw Error(ErrorCode::forbidden, "the URL is refused: " + *objection);
    }
    HttpRequest request = signedRequest(std::move(message));
    request.judgeAddress = [&options = options_, mayStillSend = std::move(mayStillSend),
                            encrypted = lowerAscii(url_).starts_with("https:")](const std::string& address) {
        if (const auto objection = options.guard.objectionToAddress(address, encrypted);
            objection && options.proxy.empty()) {
            throw Error(ErrorCode::forbidden, "the URL is refused: " + *objection);
        }
        if (mayStillSend && !mayStillSend()) {
            throw Error(ErrorCode::unavailable, "the request was withdrawn");
        }
    };
    return request;
}

Attempt WebhookRequests::judge(const std::function<HttpAnswer()>& getAnswer) const {
    try {
        const HttpAnswer answer = getAnswer();
        Attempt attempt{.status = answer.status,
                        .error = complaintAbout(answer.status),
                        .retryAfter = parseRetryAfter(answer.header("Retry-After"), clock_.now())};
        attempt.answer = attempt.succeeded() ? "" : startOfAnswer(answer.body, secrets_.headerValue);
        return attempt;
    } catch (const std::exception&) {
        return {.error = std::string(firstCharacters(repairUtf8(currentError().what()), limits::text))};
    }
}

} // namespace tenantctl
