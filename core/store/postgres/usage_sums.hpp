#pragma once

#include "core/model/usage.hpp"
#include "core/store/postgres/connection.hpp"

namespace tenantctl::postgres {

std::string_view ledgerTable(UsageLedger ledger);

/// A subquery with the columns of the ledger's table, over rows of `usage_unsummed`.
std::string countsOfEntries(UsageLedger ledger, std::string_view unsummed);

/// `UsageRows::sum`. Postgres sums all that a statement covers before it gives the first group, so this goes through
/// the range in slices until the page is full. A page then costs what it holds, and not what comes after it.
std::vector<UsageCount> sumUsagePage(Connection& db, const UsageQuery& query, std::int64_t most);

} // namespace tenantctl::postgres
