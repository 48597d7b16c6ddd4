#pragma once

#include "core/tenants/periods.hpp"

#include <span>
#include <vector>

// Statements before they are closed. They are here, below the limits, because a deletion has to make the last ones.

namespace tenantctl {

/// A line for each billed limit that was in force at the period's end, with nothing spent yet. `limits` has at least
/// the tenant's own and those of the period's plan.
StatementBody draftStatement(const PlannedPeriod& period, TenantId tenant, const std::vector<Limit>& limits,
                             std::span<const OpenAccount> accounts);

/// Adds what they have spent, with a line for each further meter.
void addAccounts(StatementBody& body, std::span<const OpenAccount> accounts);

Statement statementOf(const Tenant& tenant, const StatementBody& body);

/// Stores a draft of each period that is not closed, and ends the last now. Servers close them once all have reported.
void draftLastStatements(Change& change, const Tenant& tenant);

} // namespace tenantctl
