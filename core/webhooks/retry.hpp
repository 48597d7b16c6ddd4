#pragma once

#include "core/base/time.hpp"
#include "core/model/webhook.hpp"
#include "core/runtime/clock.hpp"

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// What follows from a delivery that failed.

namespace tenantctl {

constexpr Duration longestFailure = std::chrono::days(5);

/// A host that is further ahead of the store has the wrong time.
constexpr Duration mostClockSkew = std::chrono::minutes(1);

/// How one request went.
struct Attempt {
    int status = 0;    ///< 0 if no answer came.
    std::string error; ///< Empty on success.
    std::optional<Duration> retryAfter;
    Duration took{};
    std::string answer; ///< The start of a failure's body, without our secrets.

    [[nodiscard]] bool succeeded() const { return error.empty(); }
};

/// Seconds or an HTTP date, as a wait from `now` of at most a day.
std::optional<Duration> parseRetryAfter(std::string_view value, Instant now);

/// The wait after that many failures in a row: it doubles from a second up to an hour, less up to a quarter by chance.
Duration backoffAfter(std::int64_t failures);

FailureStreak withFailure(FailureStreak streak, const Attempt& attempt, Instant now);

/// Why the endpoint is to be paused after this attempt, which the streak includes.
PauseReason reasonToGiveUp(const FailureStreak& streak, const Attempt& attempt, Instant now);

/// A streak of failures, and the wait that follows it. That goes by the machine's uptime too, so that a clock which was
/// wrong for a moment cannot stretch it.
class Retry {
public:
    Retry() = default;
    Retry(FailureStreak stored, const Clock& clock);

    void noteFailure(const Attempt& attempt, EventId event, const Clock& clock);
    [[nodiscard]] bool isDue(const Clock& clock) const;
    [[nodiscard]] bool isFailing() const { return streak_.count > 0; }
    [[nodiscard]] const FailureStreak& streak() const { return streak_; }

    /// Corrects the times if the clock has gone back.
    void follow(const Clock& clock);

private:
    void startWaiting(const Clock& clock);

    FailureStreak streak_;
    Duration wait_{};
    Duration dueAtUptime_{};
};

} // namespace tenantctl
