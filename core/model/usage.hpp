#pragma once

#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace tenantctl {

/// The outcome of a verify that was not refused.
constexpr std::string_view validOutcome = "valid";

/// Sums stop here instead of overflowing.
constexpr std::int64_t largestSum = 4'000'000'000'000'000'000;

constexpr std::int64_t addCapped(std::int64_t sum, std::int64_t more) {
    return std::clamp(sum + more, -largestSum, largestSum);
}

/// What a count is of. An id that is all zero, or empty text, stands for none.
struct UsageGroup {
    Instant time;
    TenantId tenantId;
    KeyId keyId;
    std::string product;
    std::string outcome;
    std::string meter;

    auto operator<=>(const UsageGroup&) const = default;
};

struct UsageCount {
    UsageGroup group;
    std::int64_t verifies = 0; ///< That asked for the meter. Every verify counts under `requests`.
    std::int64_t used = 0;
    std::int64_t refused = 0; ///< Of the verifies. It follows from the outcomes, and is not stored.
};

inline void addUsage(std::map<UsageGroup, UsageCount>& sums, const UsageCount& more) {
    UsageCount& sum = sums.try_emplace(more.group, UsageCount{more.group}).first->second;
    sum.verifies += more.verifies;
    sum.used = addCapped(sum.used, more.used);
    sum.refused += more.refused;
}

inline std::vector<UsageCount> firstCounts(std::map<UsageGroup, UsageCount> sums, std::int64_t most) {
    std::vector<UsageCount> first;
    for (auto next = sums.begin(); next != sums.end() && std::ssize(first) < most; ++next) {
        first.push_back(std::move(next->second));
    }
    return first;
}

/// Counts are kept twice: for each tenant by the hour, and for each key by the day.
enum class UsageLedger : std::uint8_t { tenantHours, keyDays };

enum class UsageFacet : std::uint8_t { time, tenant, key, product, outcome };
enum class UsageStep : std::uint8_t { hour, day, month };

constexpr auto enumNames(UsageFacet /*tag*/) {
    return std::array{"time", "tenant", "key", "product", "outcome"};
}

constexpr auto enumNames(UsageStep /*tag*/) {
    return std::array{"hour", "day", "month"};
}

struct UsageQuery {
    Instant since;
    Instant until;
    std::optional<TenantId> tenantId;
    std::optional<KeyId> keyId;
    std::string product;
    std::string outcome;
    std::string meter;
    std::vector<UsageFacet> groupBy; ///< Meters are always kept apart.
    UsageStep step = UsageStep::day;
    std::optional<UsageGroup> after;

    [[nodiscard]] bool groupsBy(UsageFacet facet) const { return std::ranges::find(groupBy, facet) != groupBy.end(); }

    [[nodiscard]] UsageLedger ledger() const {
        return keyId || groupsBy(UsageFacet::key) ? UsageLedger::keyDays : UsageLedger::tenantHours;
    }

    /// What its ledger counts by.
    [[nodiscard]] UsageStep resolution() const {
        return ledger() == UsageLedger::keyDays ? UsageStep::day : UsageStep::hour;
    }
};

/// A tenant with one of its keys, or with none for the tenant itself.
using UsageOwner = std::pair<TenantId, KeyId>;

/// One run of one server.
using UsageWriterId = Id<struct UsageWriterTag>;

inline Instant startOfStep(Instant time, UsageStep step) {
    if (step == UsageStep::hour) {
        return std::chrono::floor<std::chrono::hours>(time);
    }
    const std::chrono::year_month_day day(dayOf(time));
    return Date(step == UsageStep::day ? day : day.year() / day.month() / 1);
}

inline Instant endOfStep(Instant time, UsageStep step) {
    using std::chrono::hours;
    const hours longest = std::array{hours(1), hours(24), hours(31 * 24)}.at(static_cast<std::size_t>(step));
    return startOfStep(startOfStep(time, step) + longest, step);
}

} // namespace tenantctl
