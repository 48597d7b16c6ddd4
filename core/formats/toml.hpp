#pragma once

#include "core/base/json.hpp"

namespace tenantctl {

/// Reads a TOML file in any Unicode encoding as a tree whose values know their lines and stand in the file's order.
/// Dates and times become their RFC 3339 text, in UTC unless they have an offset.
Json parseToml(std::string_view bytes);

/// Quoted only where TOML needs it.
std::string tomlKey(std::string_view name);

/// On one line. TOML has no null, and no whole number past 64 bits.
std::string tomlValue(const Json& value);

} // namespace tenantctl
