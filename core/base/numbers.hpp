#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace tenantctl {

/// A JSON number that is whole, however it is spelt: `2`, `2.0` or `1e6`. Nothing is rounded.
std::optional<std::int64_t> parseWholeNumber(std::string_view spelling);

/// An amount as people type it: `1000`, `1,000`, `1_000`, `1e6`, `5k`, `1.5M` or `2B`. `1.000` is none, since it is a
/// thousand to some and one to others.
std::optional<std::int64_t> parseAmount(std::string_view text);

/// Puts commas into each number of the text that stands by itself.
std::string withGroupedDigits(std::string_view text);

} // namespace tenantctl
