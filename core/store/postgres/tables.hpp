#pragma once

#include "core/store/postgres/connection.hpp"
#include "core/store/store.hpp"

namespace tenantctl::postgres {

struct TableContext {
    Connection& db;
    bool writes;
};

void takeNamedLock(Connection& db, const std::string& name, Lock lock);

std::unique_ptr<TenantRows> tenantTable(TableContext context);
std::unique_ptr<ProjectRows> projectTable(TableContext context);
std::unique_ptr<ProductRows> productTable(TableContext context);
std::unique_ptr<EntitlementRows> entitlementTable(TableContext context);
std::unique_ptr<KeyRows> keyTable(TableContext context);
std::unique_ptr<EventRows> eventTable(TableContext context);
std::unique_ptr<TokenRows> tokenTable(TableContext context);
std::unique_ptr<ReplayRows> replayTable(TableContext context);

/// `ON CONFLICT (key) DO UPDATE` of the columns, which are separated by commas.
std::string onConflictUpdate(std::string_view key, std::string_view columns);

} // namespace tenantctl::postgres
