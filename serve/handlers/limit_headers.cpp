#include "serve/handlers/limit_headers.hpp"

#include "core/base/text.hpp"

#include <algorithm>
#include <utility>

namespace tenantctl {
namespace {

/// The largest integer that a structured header can hold.
constexpr std::int64_t largestHeaderNumber = 999'999'999'999'999;

/// `"tenant:requests:1m:analytics"`. A product is free text, and only its plain characters can stand in the quotes.
void appendPolicyName(std::string& out, const Allowance& allowance) {
    const CounterName& counter = allowance.counter;
    appendAll(out, "\"", nameOf(allowance.subject), ":", counter.meter, ":", counter.window.str(),
              counter.product.empty() ? "" : ":");
    for (const char character : std::string_view(counter.product).substr(0, 64)) {
        out += isAlphanumeric(character) || character == '-' || character == '.' ? character : '_';
    }
    out += '"';
}

void appendPolicy(std::string& out, const Charge& charge) {
    appendNumber(out += ";q=", std::min(charge.allowance->amount, largestHeaderNumber));
    if (charge.period.end) {
        appendNumber(out += ";w=", (*charge.period.end - charge.period.start) / std::chrono::seconds(1));
    }
    // A client would otherwise take the quota for requests.
    if (const std::string& meter = charge.allowance->counter.meter; meter != requestsMeter) {
        appendAll(out, ";qu=\"", meter, "\"");
    }
}

void appendState(std::string& out, const Charge& charge, Instant now) {
    appendNumber(out += ";r=", std::min(charge.finiteRemaining().value_or(0), largestHeaderNumber));
    if (const auto reset = secondsToReset(charge, now)) {
        appendNumber(out += ";t=", *reset);
    }
}

/// A header with an item for each charge that `isListed`, or none if there is no such charge.
void addListHeader(std::string& headers, std::string_view name, const std::vector<Charge>& charges, auto isListed,
                   auto appendParameters) {
    bool isFirst = true;
    for (const Charge& charge : charges) {
        if (isListed(charge)) {
            std::exchange(isFirst, false) ? appendAll(headers, name, ": ") : headers.push_back(',');
            appendPolicyName(headers, *charge.allowance);
            appendParameters(headers, charge);
        }
    }
    headers += isFirst ? "" : "\r\n";
}

} // namespace

void addLimitHeaders(http::Response& response, const Verdict& verdict, Instant now,
                     const std::vector<std::string>& hiddenMeters) {
    if (!anyLimits(verdict.charges)) {
        return;
    }
    const auto isShown = [&](const Charge& charge) {
        return !charge.allowance->isUnlimited() && !contains(hiddenMeters, charge.allowance->counter.meter);
    };
    addListHeader(response.headers, "RateLimit-Policy", verdict.charges, isShown, appendPolicy);
    addListHeader(
        response.headers, "RateLimit", verdict.charges,
        [&](const Charge& charge) { return isShown(charge) && charge.finiteRemaining(); },
        [&](std::string& out, const Charge& charge) { appendState(out, charge, now); });
    if (verdict.retryAfter) {
        response.set("Retry-After", std::to_string(*verdict.retryAfter));
    }
}

} // namespace tenantctl
