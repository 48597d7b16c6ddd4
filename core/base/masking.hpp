#pragma once

#include <string>

namespace tenantctl {

/// Masks API keys, operator tokens and database passwords.
std::string maskSecrets(std::string text);

} // namespace tenantctl
