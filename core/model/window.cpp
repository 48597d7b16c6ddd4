#include "core/model/window.hpp"

#include "core/base/text.hpp"

#include <array>

namespace tenantctl {
namespace {

/// `minute` as `1m`, `10 seconds` as `10s`, and `monthly` as `month`. A bare `m` could be either.
std::string windowWithoutWords(std::string_view text) {
    using Spellings = std::pair<std::string_view, std::string_view>;
    static constexpr auto units = std::to_array<Spellings>({{"s", "s sec secs second seconds"},
                                                            {"m", "min mins minute minutes"},
                                                            {"h", "h hr hrs hour hours hourly"},
                                                            {"d", "d day days daily"},
                                                            {"month", "mo month monthly"}});
    const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
    const std::string count(digits == 0 ? "1" : text.substr(0, digits));
    const std::string_view word = trim(text.substr(digits));
    for (const auto& [unit, words] : units) {
        if (contains(split(words, " "), word)) {
            return unit == "month" && count == "1" ? "month" : count + std::string(unit);
        }
    }
    return std::string(text);
}

} // namespace

std::optional<Window> Window::parse(std::string_view text) {
    const auto plain = parsePlain(text);
    return plain ? plain : parsePlain(windowWithoutWords(text));
}

std::optional<Window> Window::parsePlain(std::string_view text) {
    using namespace std::chrono_literals;
    for (const Window named : {month(), period(), total(), atOnce()}) {
        if (text == named.str()) {
            return named;
        }
    }
    const auto length = parseDuration(text);
    if (!length || *length < 1s || *length > 24h || *length % 1s != 0s) {
        return std::nullopt;
    }
    return Window(static_cast<std::uint32_t>(*length / 1s));
}

std::string Window::str() const {
    if (seconds_ > secondsInDay) {
        return std::array{"month", "period", "total", "at-once"}.at(seconds_ - monthMark);
    }
    for (const auto& [size, unit] : {std::pair(secondsInDay, 'd'), std::pair(3600U, 'h'), std::pair(60U, 'm')}) {
        if (seconds_ % size == 0) {
            return std::to_string(seconds_ / size) + unit;
        }
    }
    return std::to_string(seconds_) + 's';
}

Period Window::periodAt(Instant now) const {
    if (seconds_ >= totalMark) {
        return {};
    }
    if (seconds_ >= monthMark) {
        const std::chrono::year_month_day today(dayOf(now));
        const std::chrono::year_month_day first = today.year() / today.month() / 1;
        return {Date(first), Date(first + std::chrono::months(1))};
    }
    const std::chrono::seconds length(seconds_);
    const Instant start = now - now.time_since_epoch() % length;
    return {start, start + length};
}

} // namespace tenantctl
