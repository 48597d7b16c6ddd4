#pragma once

#include "core/base/time.hpp"

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace tenantctl {

/// One run of a window.
struct Period {
    Instant start;
    std::optional<Instant> end;

    bool operator==(const Period&) const = default;
};

/// How often a limit starts afresh. Shorter windows sort first.
class Window {
public:
    static constexpr std::string_view spellings =
        "period, at-once, a whole number of seconds from 1s to 1d, month or total";

    static constexpr Window month() { return Window(monthMark); }

    /// A tenant's billing period. `BillingCycle` knows its bounds, and by itself it is the calendar month.
    static constexpr Window period() { return Window(periodMark); }
    static constexpr Window total() { return Window(totalMark); }

    /// For slots, which are taken and given back. Like a total, it never starts afresh.
    static constexpr Window atOnce() { return Window(atOnceMark); }

    /// `60s`, `1m` and `minute` are the same window.
    static std::optional<Window> parse(std::string_view text);

    constexpr Window() = default;

    /// In the largest unit that leaves no fraction.
    [[nodiscard]] std::string str() const;

    /// A duration runs from a multiple of itself since 1970, and a month is UTC's.
    [[nodiscard]] Period periodAt(Instant now) const;
    [[nodiscard]] bool lastsADayOrMore() const { return seconds_ >= secondsInDay; }

    auto operator<=>(const Window&) const = default;
    friend std::size_t hash_value(Window window) { return window.seconds_; } // NOLINT(readability-identifier-naming)

private:
    static constexpr std::uint32_t secondsInDay = 86'400;
    static constexpr std::uint32_t monthMark = secondsInDay + 1;
    static constexpr std::uint32_t periodMark = secondsInDay + 2;
    static constexpr std::uint32_t totalMark = secondsInDay + 3;
    static constexpr std::uint32_t atOnceMark = secondsInDay + 4;

    static std::optional<Window> parsePlain(std::string_view text);

    explicit constexpr Window(std::uint32_t seconds) : seconds_(seconds) {}

    std::uint32_t seconds_ = totalMark;
};

} // namespace tenantctl
