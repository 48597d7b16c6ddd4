#pragma once

#include "core/import/sheet.hpp"
#include "core/provision/desired.hpp"

// The file of `tenant import`, which may also be JSON, and the CSV of `tenant list --format csv`.

namespace tenantctl {

const std::vector<std::string>& tenantColumns();

/// In the order of the columns, and written so that the import reads them back unchanged.
std::vector<std::string> tenantCells(const Tenant& tenant);

/// An empty cell leaves its field as it is.
DesiredState readTenantCsv(const std::string& fileName, std::string_view bytes, const ImportOptions& options);

} // namespace tenantctl
