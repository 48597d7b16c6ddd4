#pragma once

#include <string>
#include <string_view>

namespace tenantctl {

/// `muller-sohne-gmbh` for "Müller & Söhne GmbH". It is too short for a slug if the name has few Latin letters.
std::string slugFromName(std::string_view name);

} // namespace tenantctl
