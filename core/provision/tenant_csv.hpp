#pragma once

#include "core/provision/desired.hpp"
#include "core/provision/sheet.hpp"

// The CSV file of `tenant import` and `tenant list --format csv`.

namespace tenantctl {

const std::vector<std::string>& tenantColumns();

/// An empty cell leaves its field as it is.
DesiredState readTenantCsv(const std::string& fileName, std::string_view bytes, const ImportOptions& options);

} // namespace tenantctl
