#pragma once

#include "core/provision/desired.hpp"
#include "core/provision/manifest_files.hpp"

// The TOML file of `apply` and `export`.

namespace tenantctl {

DesiredState readManifest(const std::string& fileName, std::string_view bytes);
DesiredState readManifests(const std::vector<InputFile>& files);

/// The catalog, the plans, and every tenant with its projects and its own terms.
std::string writeManifest(const View& view);

} // namespace tenantctl
