#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace tenantctl {

/// Microseconds, because that is what Postgres keeps.
using Duration = std::chrono::microseconds;
using Instant = std::chrono::sys_time<Duration>;
using Date = std::chrono::sys_days;

/// The calendar day, if it exists and lies in the years 1 to 9999.
std::optional<Date> makeDate(int year, int month, int day);
Date dayOf(Instant instant);

/// False outside the years 1 to 9999, which RFC 3339 cannot write.
bool isWritable(Instant instant);

/// `2027-03-31`.
std::optional<Date> parseDate(std::string_view text);

/// RFC 3339, also with a space for the `T` or before the offset, without seconds, and with `+01`, `+0100` or `UTC`.
std::optional<Instant> parseInstant(std::string_view text);

/// `90d`, `1h30m`, `250ms`: whole numbers with the units w, d, h, m, s and ms, up to 1,000 years.
std::optional<Duration> parseDuration(std::string_view text);

enum class Direction : std::uint8_t { past, future };

/// A date, `yesterday`, `today` or `tomorrow` (its start, UTC), a date-time (UTC unless it has an offset), or a
/// duration away from `now`.
std::optional<Instant> parseWhen(std::string_view text, Instant now, Direction direction);

std::string formatDate(Date date);

/// UTC, with six decimals unless all are zero. Event hashes cover this spelling.
std::string formatInstant(Instant instant);
void appendInstant(std::string& text, Instant instant);

} // namespace tenantctl
