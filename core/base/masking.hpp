#pragma once

#include <string>

namespace tenantctl {

/// Masks API keys, operator tokens, signing secrets, Stripe's keys and database passwords.
std::string maskSecrets(std::string text);

} // namespace tenantctl
