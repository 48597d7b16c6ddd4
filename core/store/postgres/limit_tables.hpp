#pragma once

#include "core/store/limit_rows.hpp"
#include "core/store/postgres/tables.hpp"
#include "core/store/usage_rows.hpp"

#include <memory>

namespace tenantctl::postgres {

std::unique_ptr<LimitRows> limitTable(TableContext context);
std::unique_ptr<UsageRows> usageTable(TableContext context);

} // namespace tenantctl::postgres
