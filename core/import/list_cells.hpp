#pragma once

#include "core/base/json.hpp"

#include <string>
#include <string_view>
#include <vector>

// A list in one cell of an import. Errors name `key`.

namespace tenantctl {

/// `{"files": ["read"]}`, as better-auth keeps permissions, is the scope `files:read`.
std::vector<std::string> listFromJson(const std::string& key, const Json& value);

/// JSON, what Python prints, a Postgres array, or words with spaces, commas, semicolons or any of `moreSeparators`
/// between them.
std::vector<std::string> listFromText(const std::string& key, std::string_view text, std::string_view moreSeparators);

} // namespace tenantctl
