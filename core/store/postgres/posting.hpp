#pragma once

#include "core/model/ledger.hpp"
#include "core/store/postgres/connection.hpp"

// Counters and postings as the functions of sql/020_ledger.sql take them, and what those answer.

namespace tenantctl::postgres {

/// The fields of a `tenantctl.counter_key`.
std::vector<Value> counterValues(const Counter& counter);
Value counterKey(const Counter& counter);

// Arrays of `tenantctl.posting` and of `tenantctl.watch`.
Value postingsValue(const std::vector<Posting>& postings);
Value watchesValue(const std::vector<Posting>& postings);

/// What `spell_account` wrote.
std::optional<Account> parseAccount(std::string_view text);

/// `settings` are statements that go before it, in the same message.
Receipt postDebit(Connection& db, const NamedDebit& debit, bool isRepeat, std::string_view settings = {});

/// Whether a backend is still at work on one of the server's debits, or waits for its commit.
bool isDebitRunning(Connection& db, ServerId server);

} // namespace tenantctl::postgres
