#include "core/base/suggestions.hpp"

#include "core/base/text.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

/// Edit distance in which swapping two neighbours counts as one slip.
std::size_t slipsBetween(std::string_view left, std::string_view right) {
    std::vector<std::vector<std::size_t>> cost(left.size() + 1, std::vector<std::size_t>(right.size() + 1));
    for (std::size_t row = 0; row <= left.size(); ++row) {
        for (std::size_t column = 0; column <= right.size(); ++column) {
            if (row == 0 || column == 0) {
                cost[row][column] = row + column;
                continue;
            }
            const std::size_t replaced = cost[row - 1][column - 1] + (left[row - 1] == right[column - 1] ? 0 : 1);
            cost[row][column] = std::min({replaced, cost[row - 1][column] + 1, cost[row][column - 1] + 1});
            if (row > 1 && column > 1 && left[row - 1] == right[column - 2] && left[row - 2] == right[column - 1]) {
                cost[row][column] = std::min(cost[row][column], cost[row - 2][column - 2] + 1);
            }
        }
    }
    return cost.back().back();
}

} // namespace

std::optional<std::string> closestMatch(std::string_view typed, const std::vector<std::string>& candidates) {
    const std::string lower = lowerAscii(typed.substr(0, 64));
    std::optional<std::string> best;
    std::size_t fewest = lower.size() < 5 ? 2 : 3;
    for (const std::string& candidate : candidates) {
        const bool isStart = lower.size() >= 3 && candidate.starts_with(lower);
        if (const std::size_t slips = isStart ? 1 : slipsBetween(lower, candidate); slips < fewest) {
            fewest = slips;
            best = candidate;
        }
    }
    return best;
}

} // namespace tenantctl
