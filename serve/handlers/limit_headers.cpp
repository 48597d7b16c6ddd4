#include "serve/handlers/limit_headers.hpp"

#include "core/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

/// The largest integer that a structured header can hold.
constexpr std::int64_t largestHeaderNumber = 999'999'999'999'999;

/// `"tenant:requests:1m:analytics"`. A product is free text, and only its plain characters can stand in the quotes.
std::string policyName(const Allowance& allowance) {
    const CounterName& counter = allowance.counter;
    std::string name = fmt::format("\"{}:{}:{}{}", nameOf(allowance.subject), counter.meter, counter.window.str(),
                                   counter.product.empty() ? "" : ":");
    for (const char character : std::string_view(counter.product).substr(0, 64)) {
        name += isAlphanumeric(character) || character == '-' || character == '.' ? character : '_';
    }
    return name + '"';
}

} // namespace

void addLimitHeaders(http::Response& response, const Verdict& verdict, const Clock& clock,
                     const std::vector<std::string>& hiddenMeters) {
    if (std::ranges::all_of(verdict.charges, &Allowance::isUnlimited, &Charge::allowance)) {
        return;
    }
    const Instant now = clock.now();
    std::string policies;
    std::string states;
    for (const Charge& charge : verdict.charges) {
        const std::string& meter = charge.allowance->counter.meter;
        if (charge.allowance->isUnlimited() || contains(hiddenMeters, meter)) {
            continue;
        }
        const std::string name = policyName(*charge.allowance);
        policies += fmt::format("{}{};q={}", policies.empty() ? "" : ",", name,
                                std::min(charge.allowance->amount, largestHeaderNumber));
        if (charge.period.end) {
            policies += ";w=" + std::to_string((*charge.period.end - charge.period.start) / std::chrono::seconds(1));
        }
        if (meter != requestsMeter) { // A client would otherwise take the quota for requests.
            policies += ";qu=\"" + meter + '"';
        }
        if (const auto remaining = charge.finiteRemaining()) {
            const auto reset = secondsToReset(charge, now);
            states +=
                fmt::format("{}{};r={}{}", states.empty() ? "" : ",", name, std::min(*remaining, largestHeaderNumber),
                            reset ? ";t=" + std::to_string(*reset) : "");
        }
    }
    if (!policies.empty()) {
        response.set("RateLimit-Policy", policies);
    }
    if (!states.empty()) {
        response.set("RateLimit", states);
    }
    if (verdict.retryAfter) {
        response.set("Retry-After", std::to_string(*verdict.retryAfter));
    }
}

} // namespace tenantctl
