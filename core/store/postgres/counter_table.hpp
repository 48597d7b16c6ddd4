#pragma once

#include "core/store/postgres/tables.hpp"

namespace tenantctl::postgres {

std::unique_ptr<CounterRows> counterTable(TableContext context);

} // namespace tenantctl::postgres
