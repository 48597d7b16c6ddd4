#pragma once

#include "core/provision/desired.hpp"
#include "core/provision/manifest_files.hpp"

// The TOML file of `apply` and `export`.

namespace tenantctl {

DesiredState readManifest(const std::string& fileName, std::string_view bytes);
DesiredState readManifests(const std::vector<InputFile>& files);

/// Makes the file say all there is of the plans that it names: what it leaves out of one is removed.
void pruneNamedPlans(DesiredState& state);

/// The catalog, the plans, and every tenant with its projects and its own terms.
std::string writeManifest(const View& view);
std::string writeManifestParts(const View& view, const ManifestParts& parts);

} // namespace tenantctl
