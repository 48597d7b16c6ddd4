#pragma once

#include "core/base/fields.hpp"
#include "core/base/page.hpp"
#include "core/change.hpp"
#include "core/model/usage.hpp"

#include <string>
#include <vector>

namespace tenantctl {

constexpr std::int64_t largestUsagePage = 10'000;

/// `group_by` is a list with commas. By default it is `time`, over the last 30 days. `outcomes` are those that exist.
UsageQuery readUsageQuery(Fields& fields, Instant now, const std::vector<std::string>& outcomes);

/// Moves both ends back to the start of their hour, or for keys of their day, so that reports which meet add up. The
/// last second of one, as in 23:59:59, stands for its end.
UsageQuery withRoundedRange(UsageQuery query);

/// Says if the range has to be rounded, or a month is shown in part. Otherwise it is empty.
std::string rangeWarning(const UsageQuery& asked, Instant now);

/// Over the rounded range.
Page<UsageCount, UsageGroup> sumUsage(const View& view, UsageQuery query, std::int64_t most);

/// Leaves out what was not grouped by.
Json toJson(const UsageCount& count);

std::string usageCursor(const UsageGroup& last);
std::optional<UsageGroup> parseUsageCursor(std::string_view text);

} // namespace tenantctl
