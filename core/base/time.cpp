#include "core/base/time.hpp"

#include "core/base/text.hpp"

#include <algorithm>
#include <array>

namespace tenantctl {
namespace {

namespace chrono = std::chrono;
using namespace std::chrono_literals;

/// Consumes fixed-width fields from the front of a text, and remembers whether any was wrong.
class Scanner {
public:
    explicit Scanner(std::string_view text) : rest_(text) {}

    int number(std::size_t digits, int highest) {
        int value = 0;
        for (; digits > 0 && atDigit(); --digits) {
            value = (value * 10) + (rest_.front() - '0');
            rest_.remove_prefix(1);
        }
        good_ = good_ && digits == 0 && value <= highest;
        return value;
    }

    bool accept(std::string_view anyOf) {
        const bool found = !rest_.empty() && std::ranges::find(anyOf, rest_.front()) != anyOf.end();
        rest_.remove_prefix(found ? 1 : 0);
        return found;
    }

    void expect(std::string_view anyOf) { good_ = accept(anyOf) && good_; }

    std::optional<Date> date() {
        const int year = number(4, 9999);
        expect("-");
        const int month = number(2, 12);
        expect("-");
        return makeDate(year, month, number(2, 31));
    }

    Duration timeOfDay() {
        Duration time = chrono::hours(number(2, 23));
        expect(":");
        time += chrono::minutes(number(2, 59));
        if (!accept(":")) {
            return time;
        }
        time += chrono::seconds(number(2, 60));
        if (accept(".,")) {
            good_ = good_ && atDigit();
            for (Duration place = 100ms; atDigit(); place /= 10) {
                time += place * number(1, 9);
            }
        }
        return time;
    }

    Duration offset() {
        accept(" ");
        if (rest_ == "Z" || rest_ == "z" || rest_ == "UTC" || rest_ == "GMT") {
            rest_ = {};
            return {};
        }
        const bool west = rest_.starts_with('-');
        expect("+-");
        Duration distance = chrono::hours(number(2, 23));
        if (accept(":") || atDigit()) {
            distance += chrono::minutes(number(2, 59));
        }
        return west ? -distance : distance;
    }

    [[nodiscard]] bool finished() const { return good_ && rest_.empty(); }

private:
    [[nodiscard]] bool atDigit() const { return !rest_.empty() && isDigit(rest_.front()); }

    std::string_view rest_;
    bool good_ = true;
};

void appendDigits(std::string& text, std::int64_t value, std::size_t digits) {
    text.append(digits, '0');
    for (auto digit = text.rbegin(); digits > 0; --digits, ++digit, value /= 10) {
        *digit = static_cast<char>('0' + (value % 10));
    }
}

void appendDate(std::string& text, Date date) {
    const chrono::year_month_day parts(date);
    appendDigits(text, static_cast<int>(parts.year()), 4);
    text += '-';
    appendDigits(text, static_cast<unsigned>(parts.month()), 2);
    text += '-';
    appendDigits(text, static_cast<unsigned>(parts.day()), 2);
}

} // namespace

std::optional<Date> makeDate(int year, int month, int day) {
    if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) {
        return std::nullopt;
    }
    const auto date = chrono::year(year) / month / day;
    return date.ok() ? std::optional<Date>(date) : std::nullopt;
}

Date dayOf(Instant instant) {
    return chrono::floor<chrono::days>(instant);
}

bool isWritable(Instant instant) {
    return instant >= Date(1y / 1 / 1) && instant < Date(10000y / 1 / 1);
}

std::optional<Date> parseDate(std::string_view text) {
    Scanner scanner(text);
    const auto date = scanner.date();
    return scanner.finished() ? date : std::nullopt;
}

std::optional<Instant> parseInstant(std::string_view text) {
    Scanner scanner(text);
    const auto date = scanner.date();
    scanner.expect("Tt ");
    const Duration time = scanner.timeOfDay();
    const Duration offset = scanner.offset();
    if (!date || !scanner.finished()) {
        return std::nullopt;
    }
    const Instant instant = *date + time - offset;
    return isWritable(instant) ? std::optional(instant) : std::nullopt;
}

std::optional<Duration> parseDuration(std::string_view text) {
    using Unit = std::pair<std::string_view, Duration>;
    constexpr std::array<Unit, 6> units{{{"ms", 1ms}, {"s", 1s}, {"m", 1min}, {"h", 1h}, {"d", 24h}, {"w", 168h}}};
    constexpr Duration longest = chrono::days(365'250);
    Duration total{};
    if (text == "0") {
        return total;
    }
    do {
        const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
        const auto count = parseInteger(text.substr(0, digits));
        text.remove_prefix(digits);
        const auto* unit =
            std::ranges::find_if(units, [&](const Unit& known) { return text.starts_with(known.first); });
        if (!count || unit == units.end() || *count > (longest - total) / unit->second) {
            return std::nullopt;
        }
        total += *count * unit->second;
        text.remove_prefix(unit->first.size());
    } while (!text.empty());
    return total;
}

std::optional<Instant> parseWhen(std::string_view text, Instant now, Direction direction) {
    if (const auto duration = parseDuration(text)) {
        return direction == Direction::future ? now + *duration : now - *duration;
    }
    for (const auto& [word, days] : {std::pair("yesterday", -1), std::pair("today", 0), std::pair("tomorrow", 1)}) {
        if (equalsIgnoringCase(text, word)) {
            return dayOf(now) + chrono::days(days);
        }
    }
    for (const char* missing : {"", "Z", "T00:00:00Z"}) {
        if (const auto instant = parseInstant(std::string(text) + missing)) {
            return instant;
        }
    }
    return std::nullopt;
}

std::string formatDate(Date date) {
    std::string text;
    appendDate(text, date);
    return text;
}

std::string formatInstant(Instant instant) {
    std::string text;
    text.reserve(27);
    appendInstant(text, instant);
    return text;
}

void appendInstant(std::string& text, Instant instant) {
    const chrono::hh_mm_ss time(instant - dayOf(instant));
    appendDate(text, dayOf(instant));
    text += 'T';
    appendDigits(text, time.hours().count(), 2);
    text += ':';
    appendDigits(text, time.minutes().count(), 2);
    text += ':';
    appendDigits(text, time.seconds().count(), 2);
    if (time.subseconds() != Duration::zero()) {
        text += '.';
        appendDigits(text, time.subseconds().count(), 6);
    }
    text += 'Z';
}

} // namespace tenantctl
