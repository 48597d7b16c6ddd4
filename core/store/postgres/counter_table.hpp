#pragma once

#include "core/store/limit_rows.hpp"
#include "core/store/postgres/tables.hpp"

#include <memory>
#include <string_view>

namespace tenantctl::postgres {

// The types `counter_key` and `posting` of sql/020_ledger.sql.
Value counterKey(const Counter& counter);
Value postingValue(const Posting& one);

std::unique_ptr<CounterRows> counterTable(TableContext context);

/// One message. Outside a transaction, `settings` are statements to send ahead in it.
Receipt postDebit(Connection& db, const NamedDebit& debit, bool isRepeat, std::string_view settings = {});

/// Whether a backend is at work on a debit of this server, or waits for its commit. One message.
bool isDebitRunning(Connection& db, ServerId server);

} // namespace tenantctl::postgres
