#pragma once

#include "core/provision/desired.hpp"
#include "core/provision/plan.hpp"

#include <string>

namespace tenantctl {

/// With a lock it also stores them. It warns of the file's limits on meters that stay undeclared.
Steps planMeters(ProvisionRun& run, const DesiredState& desired, FileProblems& problems, Lock lock);

/// As tables of a file.
std::string describeMeters(const View& view);

} // namespace tenantctl
