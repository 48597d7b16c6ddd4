#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// The one place that uses Boost.URL.

namespace tenantctl::http {

struct Url {
    bool secure = false;
    std::string host; ///< Without brackets.
    std::string port;
    std::string authority;
    std::string target;

    /// Only http and https.
    static std::optional<Url> parse(std::string_view text);
};

/// Absent if a percent sign is not followed by two hex digits.
std::optional<std::string> percentDecode(std::string_view text);

/// Leaves printable ASCII as it is, apart from the space, the comma and the percent sign.
std::string encodeListItem(std::string_view text);

/// Decoded names and values. Throws if the encoding is broken.
std::vector<std::pair<std::string, std::string>> parseQuery(std::string_view query);

} // namespace tenantctl::http
