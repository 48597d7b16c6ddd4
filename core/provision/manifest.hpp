#pragma once

#include "core/provision/desired.hpp"

// The TOML file of `apply` and `export`.

namespace tenantctl {

DesiredState readManifest(const std::string& fileName, std::string_view bytes);

/// The catalog, and every tenant with its projects and live entitlements.
std::string writeManifest(const View& view);

} // namespace tenantctl
