#pragma once

#include "core/import/columns.hpp"

namespace tenantctl {

/// The fields of `key import`.
const ImportSchema& keySchema();

/// Whether a column's name, such as `disabled`, suggests that true in it ends a key.
bool namesAnEnd(std::string_view header);

} // namespace tenantctl
