#pragma once

#include "core/store/postgres/connection.hpp"
#include "core/store/postgres/records.hpp"
#include "core/store/postgres/sent_ahead.hpp"
#include "core/store/store.hpp"

namespace tenantctl::postgres {

struct TableContext {
    Connection& db;
    bool writes;
    SentAhead& ahead;
};

constexpr const char* chainLock = "the audit chain";

void takeNamedLock(Connection& db, const std::string& name, Lock lock);

std::unique_ptr<TenantRows> tenantTable(TableContext context);
std::unique_ptr<ProjectRows> projectTable(TableContext context);
std::unique_ptr<ProductRows> productTable(TableContext context);
std::unique_ptr<EntitlementRows> entitlementTable(TableContext context);
std::unique_ptr<PlanRows> planTable(TableContext context);
std::unique_ptr<FeatureRows> featureTable(TableContext context);
std::unique_ptr<OverrideRows> overrideTable(TableContext context);
std::unique_ptr<KeyRows> keyTable(TableContext context);
std::unique_ptr<EventRows> eventTable(TableContext context);
std::unique_ptr<TokenRows> tokenTable(TableContext context);
std::unique_ptr<UserTokenRows> userTokenTable(TableContext context);
std::unique_ptr<ReplayRows> replayTable(TableContext context);
std::unique_ptr<WebhookRows> webhookTable(TableContext context);
std::unique_ptr<ExpiryRows> expiryTable(TableContext context);
std::unique_ptr<CreditRows> creditTable(TableContext context);
std::unique_ptr<StatementRows> statementTable(TableContext context);
std::unique_ptr<CursorRows> cursorTable(TableContext context);
std::unique_ptr<MeterRows> meterTable(TableContext context);
std::unique_ptr<JournalRows> journalTables(TableContext context);
std::unique_ptr<StripeRows> stripeTables(TableContext context);

/// `Tenant::planAt`, over a row of tenants.
inline Sql planOfTenantAt(Instant now) {
    return {"(CASE WHEN next_plan_at <= ? THEN next_plan ELSE plan END)", {now}};
}

/// A DELETE of up to `most` rows. It skips what is locked, so that one such row keeps no other.
Sql removalOfUnlocked(std::string_view table, const Sql& condition, std::int64_t most);

/// `ON CONFLICT (key) DO UPDATE` of the columns, which are separated by commas.
std::string onConflictUpdate(std::string_view key, std::string_view columns);

template <class Record> std::string onConflictUpdate(std::string_view key) {
    return onConflictUpdate(key, columnList<Record>(Trait::changeable));
}

/// `SELECT columns FROM tenantctl.table `, for rows that go to `readRecord`.
template <class Record> Sql selectFrom(std::string_view table) {
    static const std::string selection = selectionOf<Record>();
    return {"SELECT " + selection + " FROM tenantctl." + std::string(table) + " "};
}

template <class Record>
void insertInto(Connection& db, std::string_view table, const std::vector<Record>& records,
                std::string_view onConflict = {}) {
    db.writeRows("INSERT INTO tenantctl." + std::string(table) + " (" + columnsOf<Record>() + ")", records,
                 valuesOf<Record>, onConflict);
}

} // namespace tenantctl::postgres
