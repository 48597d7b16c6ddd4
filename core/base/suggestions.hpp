#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tenantctl {

/// The candidate that `typed` is most likely a slip for, if any is near enough.
std::optional<std::string> closestMatch(std::string_view typed, const std::vector<std::string>& candidates);

} // namespace tenantctl
