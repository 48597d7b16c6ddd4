#include "core/store/postgres/transaction.hpp"

#include "core/store/postgres/counter_table.hpp"
#include "core/store/postgres/limit_tables.hpp"
#include "core/store/postgres/news.hpp"
#include "core/store/postgres/tables.hpp"
#include "core/store/postgres/upgrade.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::postgres {
namespace {

using namespace std::chrono_literals;

/// Postgres 17 has a limit on a whole transaction, which would end an import. Earlier ones refuse to set it.
constexpr std::string_view liftingTransactionTimeout =
    "SELECT set_config('transaction_timeout', '0', true) WHERE current_setting('transaction_timeout', true) <> '0'; ";

/// Everything is set anew for each transaction: behind a pooler the session is not ours, and the database's own
/// defaults for dates, isolation and durability may be anything.
std::string beginning(Access access, const Timeouts& timeouts) {
    const bool writes = access == Access::write;
    return fmt::format("BEGIN ISOLATION LEVEL {}; {}SET LOCAL statement_timeout = {}; SET LOCAL lock_timeout = {}; "
                       "SET LOCAL idle_in_transaction_session_timeout = {}; SET LOCAL TimeZone = 'UTC'; "
                       "SET LOCAL DateStyle = 'ISO'; SET LOCAL bytea_output = 'hex'; SET LOCAL jit = off; {}{}",
                       writes ? "READ COMMITTED" : "REPEATABLE READ READ ONLY", liftingTransactionTimeout,
                       timeouts.statement.count(), timeouts.lock.count(), timeouts.idle.count(), seeingAllRows,
                       writes
                           ? "SET LOCAL tenantctl.writer = 'on'; SELECT set_config('synchronous_commit', 'on', true) "
                             "WHERE current_setting('synchronous_commit') = 'off'"
                           : "");
}

void commit(Connection& connection, Access access) {
    try {
        connection.runScript("COMMIT");
    } catch (const Failure& failure) {
        if (connection.usable()) {
            throw;
        }
        if (access == Access::write) {
            throw Error(
                ErrorCode::outcomeUnknown,
                fmt::format("the outcome is unknown: the commit was sent, and may have happened or still land later, "
                            "but {}",
                            failure.what()),
                "It can still land later, as when it waits for a standby, so its absence proves nothing yet.\n"
                "Once tenantctl doctor is content, look before you repeat it: tenantctl audit tail");
        }
    }
}

void rollBack(Connection& connection) {
    try {
        if (connection.usable()) {
            connection.runScript("ROLLBACK");
        }
    } catch (const Failure&) { // NOLINT(bugprone-empty-catch): the connection is gone, which rolls back just as well
    }
}

class PostgresTables final : public AllTables {
public:
    explicit PostgresTables(TableContext context) : context_(context) {}

    TenantRows& tenants() override { return table(tenants_, tenantTable); }
    ProjectRows& projects() override { return table(projects_, projectTable); }
    ProductRows& products() override { return table(products_, productTable); }
    EntitlementRows& entitlements() override { return table(entitlements_, entitlementTable); }
    PlanRows& plans() override { return table(plans_, planTable); }
    FeatureRows& features() override { return table(features_, featureTable); }
    OverrideRows& overrides() override { return table(overrides_, overrideTable); }
    KeyRows& keys() override { return table(keys_, keyTable); }
    EventRows& events() override { return table(events_, eventTable); }
    TokenRows& tokens() override { return table(tokens_, tokenTable); }
    UserTokenRows& userTokens() override { return table(userTokens_, userTokenTable); }
    ReplayRows& replays() override { return table(replays_, replayTable); }
    WebhookRows& webhooks() override { return table(webhooks_, webhookTable); }
    ExpiryRows& expiries() override { return table(expiries_, expiryTable); }
    LimitRows& limits() override { return table(limits_, limitTable); }
    CounterRows& counters() override { return table(counters_, counterTable); }
    UsageRows& usage() override { return table(usage_, usageTable); }
    CreditRows& credits() override { return table(credits_, creditTable); }
    StatementRows& statements() override { return table(statements_, statementTable); }
    CursorRows& cursors() override { return table(cursors_, cursorTable); }
    MeterRows& meters() override { return table(meters_, meterTable); }
    JournalRows& journal() override { return table(journal_, journalTables); }
    StripeRows& stripe() override { return table(stripe_, stripeTables); }
    StoreNews newsSince(const StoreVersion& seen) override { return readNews(context_.db, seen); }

private:
    template <class Rows> Rows& table(std::unique_ptr<Rows>& slot, std::unique_ptr<Rows> (*make)(TableContext)) {
        if (!slot) {
            slot = make(context_);
        }
        return *slot;
    }

    TableContext context_;
    std::unique_ptr<TenantRows> tenants_;
    std::unique_ptr<ProjectRows> projects_;
    std::unique_ptr<ProductRows> products_;
    std::unique_ptr<EntitlementRows> entitlements_;
    std::unique_ptr<PlanRows> plans_;
    std::unique_ptr<FeatureRows> features_;
    std::unique_ptr<OverrideRows> overrides_;
    std::unique_ptr<KeyRows> keys_;
    std::unique_ptr<EventRows> events_;
    std::unique_ptr<TokenRows> tokens_;
    std::unique_ptr<UserTokenRows> userTokens_;
    std::unique_ptr<ReplayRows> replays_;
    std::unique_ptr<WebhookRows> webhooks_;
    std::unique_ptr<ExpiryRows> expiries_;
    std::unique_ptr<LimitRows> limits_;
    std::unique_ptr<CounterRows> counters_;
    std::unique_ptr<UsageRows> usage_;
    std::unique_ptr<CreditRows> credits_;
    std::unique_ptr<StatementRows> statements_;
    std::unique_ptr<CursorRows> cursors_;
    std::unique_ptr<MeterRows> meters_;
    std::unique_ptr<JournalRows> journal_;
    std::unique_ptr<StripeRows> stripe_;
};

class PostgresTransaction final : public Transaction {
public:
    PostgresTransaction(Connection& connection, Access access)
        : context_{connection, access == Access::write, ahead_} {}

    void lockName(const std::string& name, Lock lock) override {
        if (context_.writes && lock != Lock::none) {
            takeNamedLock(context_.db, name, lock);
        }
    }

    bool hasPostedNotices() override {
        return context_.db.selectInteger({"SELECT 1 FROM tenantctl.cache_notices WHERE version IS NULL LIMIT 1"}) == 1;
    }

    std::optional<Instant> storeTime() override {
        return context_.db.selectFirst({"SELECT clock_timestamp()"}, std::mem_fn(&Row::instant));
    }

    /// It cannot be undone, and a file may ask for each of its rows.
    bool isUpgradeFinished() override {
        isUpgradeFinished_ = isUpgradeFinished_ || postgres::isUpgradeFinished(context_.db);
        return isUpgradeFinished_;
    }

private:
    AllTables& all() override { return tables_; }

    bool isUpgradeFinished_ = false;
    SentAhead ahead_;
    TableContext context_;
    PostgresTables tables_{context_};
};

} // namespace

Timeouts timeoutsFor(Pace pace) {
    switch (pace) {
    case Pace::urgent:
        return {.statement = 30s, .lock = 1200ms, .idle = 30s, .silence = 1500ms};
    case Pace::normal:
    case Pace::ending:
    case Pace::brief:
        return {.statement = 5s, .lock = 5s, .idle = 3s, .silence = 6s};
    case Pace::bulk:
        break;
    }
    return {.statement = 120s, .lock = 120s, .idle = 60s, .silence = 125s};
}

void runOnce(Connection& connection, const Attempt& attempt, const std::function<void(Connection&)>& work) {
    const auto& [access, timeouts, needsPrimary, lockWatcher] = attempt;
    connection.watchLocks(lockWatcher);
    try {
        connection.setDeadline(std::min(timeouts.silence, timeoutsFor(Pace::normal).silence));
        if (connection.selectInteger(
                {beginning(access, timeouts) + (needsPrimary ? "SELECT pg_is_in_recovery()::int" : "")}) == 1) {
            abandonStandby(connection);
        }
        connection.setDeadline(timeouts.silence);
        work(connection);
    } catch (...) {
        rollBack(connection);
        throw;
    }
    commit(connection, access);
}

void runBriefly(Connection& connection, const std::function<void(Connection&)>& work) {
    static const Timeouts timeouts = timeoutsFor(Pace::brief);
    static const std::array<std::string, 6> settings{fmt::format("statement_timeout = {}", timeouts.statement.count()),
                                                     "TimeZone = 'UTC'",
                                                     "DateStyle = 'ISO'",
                                                     "bytea_output = 'hex'",
                                                     "jit = off",
                                                     "row_security = off"};
    connection.watchLocks({});
    connection.setDeadline(timeouts.silence);
    connection.withoutTransaction(settings, [&] { work(connection); });
}

void withTables(Connection& connection, Access access, const Store::Work& work) {
    PostgresTransaction transaction(connection, access);
    work(transaction);
}

} // namespace tenantctl::postgres
