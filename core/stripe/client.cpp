#include "core/stripe/client.hpp"

#include "core/base/text.hpp"
#include "core/runtime/threads.hpp"

#include <boost/url/encode.hpp>
#include <boost/url/rfc/unreserved_chars.hpp>
#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::stripe {
namespace {

constexpr Duration timeBetweenLooksAtStop = std::chrono::milliseconds(50);

std::string withEach(std::string text, std::string_view part, std::string_view replacement) {
    for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + replacement.size())) {
        text.replace(at, part.size(), replacement);
    }
    return text;
}

HttpRequest httpRequestOf(const Request& request, const Options& options, const ApiKey& key) {
    std::vector<std::string> pairs;
    for (const auto& [name, value] : request.form) {
        pairs.push_back(percentEncoded(name) + "=" + percentEncoded(value));
    }
    HttpRequest http{
        .url = options.apiBase + request.path,
        .headers = {{"Authorization", "Bearer " + key.secret}, {"Stripe-Version", std::string(apiVersion)}},
        .timeout = request.timeout,
        .largestAnswer = bounds::answerBytes,
        .mayUseProxy = options.apiBase.starts_with("https:")};
    if (request.isPost) {
        http.headers.emplace_back("Content-Type", "application/x-www-form-urlencoded");
        http.body = join(pairs, "&");
    } else if (!pairs.empty()) {
        http.url += "?" + join(pairs, "&");
    }
    return http;
}

/// Null if it is no JSON.
Json jsonOfAnswer(const HttpAnswer& answer) {
    try {
        return parseStripeJson(answer.body);
    } catch (const Error&) {
        return {};
    }
}

Fault faultOf(int status, const Json& error) {
    if (status == 400 && (error["code"] == "duplicate_meter_event" ||
                          error["message"].text().starts_with("An event already exists with identifier"))) {
        return Fault::duplicate;
    }
    if (status == 429) {
        return Fault::busy;
    }
    if (status / 100 != 4 || status == 408 || status == 409) {
        return Fault::unknown;
    }
    return error["code"] == "resource_missing" ? Fault::missing : Fault::refused;
}

Failure failureOf(int status, const Json& error, const ApiKey& key) {
    constexpr std::size_t longestMessage = 300;
    if (status == 401) { // Its message has part of the key.
        return {Fault::refused, "Stripe answers 401: it does not take the key in stripe.api_key_file"};
    }
    const std::string said = withEach(error["message"].text(), key.secret, "***");
    return {faultOf(status, error),
            fmt::format("Stripe answers {}{}", status,
                        said.empty() ? ", with no JSON of its own"
                                     : ": " + printable(firstCharacters(said, longestMessage)))};
}

Duration retryAfterOf(const HttpAnswer& answer) {
    const std::int64_t seconds = parseInteger(answer.header("Retry-After")).value_or(0);
    return std::chrono::seconds(
        std::clamp<std::int64_t>(seconds, 0, bounds::longestRetryAfter / std::chrono::seconds(1)));
}

ApiKey apiKeyForCall(const Options& options) {
    try {
        return readApiKey(options);
    } catch (const Error& error) {
        throw Failure(Fault::refused, error.what());
    }
}

} // namespace

Json parseStripeJson(std::string text) {
    return Json::parse(withEach(std::move(text), "\\u0000", "\\ufffd"));
}

std::string percentEncoded(std::string_view text) {
    return boost::urls::encode(text, boost::urls::unreserved_chars);
}

void Client::requireRunning() const {
    if (isStopped_) {
        throw Failure(Fault::notSent, "the server is stopping");
    }
}

Json Client::send(const Request& request) {
    awaitTurn(request.startBy);
    const ApiKey key = apiKeyForCall(options_);
    const Duration askedAt = Clock().uptime();
    HttpAnswer answer;
    try {
        answer = transfer(httpRequestOf(request, options_, key));
    } catch (const Error& error) {
        if (!request.isRetry) {
            pause(askedAt, {});
        }
        throw Failure(Fault::unknown, std::string("Stripe does not answer: ") + error.what());
    }
    Json body = jsonOfAnswer(answer);
    if (answer.status == 200 && body.is(Json::Kind::object)) {
        return body;
    }
    if (answer.status == 401 || answer.status == 429 || (answer.status >= 500 && !request.isRetry)) {
        pause(askedAt, retryAfterOf(answer));
    }
    throw failureOf(answer.status, body["error"], key);
}

Json Client::insist(const Request& request) {
    for (int attempt = 1;; ++attempt) {
        try {
            return send(request);
        } catch (const Failure& failure) {
            if (!failure.mayPass() || attempt == bounds::attemptsInSync) {
                throw;
            }
        }
    }
}

void Client::awaitTurn(Instant startBy) {
    for (;; waitForOthers(timeBetweenLooksAtStop)) {
        requireRunning();
        if (clock_.now() > startBy) {
            throw Failure(Fault::notSent, "Stripe is slow or busy, so it was not asked in time");
        }
        const std::scoped_lock lock(mutex_);
        if (Clock().uptime() >= pausedAt_ + pause_) {
            return;
        }
    }
}

HttpAnswer Client::transfer(HttpRequest request) {
    std::unique_ptr<HttpTransfers> transfers;
    if (const std::scoped_lock lock(mutex_); !idle_.empty()) {
        transfers = std::move(idle_.back());
        idle_.pop_back();
    }
    if (!transfers) {
        transfers = std::make_unique<HttpTransfers>(1);
    }
    const TransferId id = transfers->start(std::move(request));
    std::vector<HttpTransfers::Outcome> ended;
    while (ended.empty()) {
        if (isStopped_) {
            transfers->cancel(id);
            requireRunning();
        }
        ended = transfers->run(timeBetweenLooksAtStop);
    }
    if (ended.front().failure) {
        std::rethrow_exception(ended.front().failure);
    }
    const std::scoped_lock lock(mutex_);
    idle_.push_back(std::move(transfers));
    return std::move(ended.front().answer);
}

/// It doubles only if the call came straight after the last pause. Calls that were under way together count once.
void Client::pause(Duration askedAt, Duration atLeast) {
    constexpr Duration straightAfter = 4 * timeBetweenLooksAtStop;
    const std::scoped_lock lock(mutex_);
    const Duration now = Clock().uptime();
    const Duration resumedAt = pausedAt_ + pause_;
    if (askedAt >= resumedAt) {
        pause_ = askedAt - resumedAt < straightAfter ? std::min(2 * pause_, bounds::longestPause) : bounds::firstPause;
        pausedAt_ = now;
    }
    if (now + atLeast > pausedAt_ + pause_ && atLeast > Duration::zero()) {
        pause_ = atLeast;
        pausedAt_ = now;
    }
}

} // namespace tenantctl::stripe
