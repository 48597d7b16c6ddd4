#include "core/webhooks/retry.hpp"

#include "core/base/crypto.hpp"
#include "core/base/text.hpp"

#include <algorithm>
#include <array>
#include <ctime>
#include <utility>

namespace tenantctl {
namespace {

/// The present form, then the two old ones that RFC 9110 still has recipients accept.
std::optional<std::chrono::sys_seconds> parseHttpDate(const std::string& text) {
    for (const char* form : {"%a, %d %b %Y %H:%M:%S GMT", "%A, %d-%b-%y %H:%M:%S GMT", "%a %b %d %H:%M:%S %Y"}) {
        std::tm parts{};
        if (const char* end = ::strptime(text.c_str(), form, &parts); end != nullptr && *end == '\0') {
            return std::chrono::sys_seconds(std::chrono::seconds(::timegm(&parts)));
        }
    }
    return std::nullopt;
}

} // namespace

std::optional<Duration> parseRetryAfter(std::string_view value, Instant now) {
    constexpr std::chrono::seconds longest = std::chrono::days(1);
    if (!value.empty() && std::ranges::all_of(value, isDigit)) {
        return std::min(std::chrono::seconds(parseInteger(value).value_or(longest.count())), longest);
    }
    const auto date = parseHttpDate(std::string(value));
    return date ? std::optional(std::clamp<Duration>(*date - now, Duration::zero(), longest)) : std::nullopt;
}

Duration backoffAfter(std::int64_t failures) {
    constexpr std::int64_t doublingsPastAnHour = 12;
    const std::int64_t doublings = std::clamp<std::int64_t>(failures - 1, 0, doublingsPastAnHour);
    const Duration full =
        std::min<Duration>(std::chrono::seconds(1UL << static_cast<unsigned>(doublings)), std::chrono::hours(1));
    std::array<std::uint8_t, 1> chance{};
    fillRandom(chance);
    return full - full / 4 * chance[0] / UINT8_MAX;
}

FailureStreak withFailure(FailureStreak streak, const Attempt& attempt, Instant now) {
    ++streak.count;
    streak.since = streak.since.value_or(now);
    streak.nextAttemptAt = now + std::max(backoffAfter(streak.count), attempt.retryAfter.value_or(Duration::zero()));
    streak.lastError = attempt.error;
    streak.lastAnswer = attempt.answer;
    return streak;
}

PauseReason reasonToGiveUp(const FailureStreak& streak, const Attempt& attempt, Instant now) {
    constexpr int gone = 410;
    if (attempt.status == gone) {
        return PauseReason::gone;
    }
    return now - streak.since.value_or(now) >= longestFailure ? PauseReason::failing : PauseReason::none;
}

Retry::Retry(FailureStreak stored, const Clock& clock) : streak_(std::move(stored)) {
    if (streak_.since > clock.now() + mostClockSkew) { // Whoever stored this had the wrong time.
        streak_.since = streak_.nextAttemptAt = clock.now();
    }
    startWaiting(clock);
}

void Retry::startWaiting(const Clock& clock) {
    wait_ = streak_.nextAttemptAt ? std::max(*streak_.nextAttemptAt - clock.now(), Duration::zero()) : Duration::zero();
    dueAtUptime_ = clock.uptime() + wait_;
}

void Retry::noteFailure(const Attempt& attempt, EventId event, const Clock& clock) {
    streak_ = withFailure(std::move(streak_), attempt, clock.now());
    streak_.eventId = event;
    startWaiting(clock);
}

bool Retry::isDue(const Clock& clock) const {
    return !streak_.nextAttemptAt || clock.now() >= *streak_.nextAttemptAt || clock.uptime() >= dueAtUptime_;
}

void Retry::follow(const Clock& clock) {
    const Instant now = clock.now();
    if (streak_.nextAttemptAt > now + wait_ + std::chrono::seconds(1)) {
        streak_.nextAttemptAt = now + std::max(dueAtUptime_ - clock.uptime(), Duration::zero());
        streak_.since = std::min(streak_.since.value_or(now), now);
    }
}

} // namespace tenantctl
