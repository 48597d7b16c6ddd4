#pragma once

#include "core/model/notice.hpp"
#include "core/store/billing_rows.hpp"
#include "core/store/event_rows.hpp"
#include "core/store/expiry_rows.hpp"
#include "core/store/journal_rows.hpp"
#include "core/store/limit_rows.hpp"
#include "core/store/plan_rows.hpp"
#include "core/store/registry_rows.hpp"
#include "core/store/stripe_rows.hpp"
#include "core/store/usage_rows.hpp"
#include "core/store/webhook_rows.hpp"

#include <functional>
#include <optional>
#include <string>
#include <vector>

// A store keeps and finds rows, one interface a table. It holds no rule. Of a row that is there already, `put` and
// `update` write the `changeable` columns. Where customers use a part of a table, that part is an interface of its own,
// whose name starts with `Scoped`.
//
// Writers take locks in this order, so they do not deadlock: an idempotency key, provisioning, meters, the catalog,
// tenants (whose lock covers their projects, entitlements, overrides and keys), cursors, counters, credits,
// Stripe's rows, and last the head of the audit chain.

namespace tenantctl {

/// What a customer's request may use of the tables. For a bound caller they hold only its tenants' rows.
class ScopedTables {
public:
    virtual ~ScopedTables() = default;
    virtual ScopedTenantRows& tenants() = 0;
    virtual ProjectRows& projects() = 0;
    virtual ScopedProductRows& products() = 0;
    virtual ScopedEntitlementRows& entitlements() = 0;
    virtual ScopedPlanRows& plans() = 0;
    virtual ScopedOverrideRows& overrides() = 0;
    virtual ScopedKeyRows& keys() = 0;
    virtual ScopedEventRows& events() = 0;
    virtual ScopedReplayRows& replays() = 0;
    virtual ScopedLimitRows& limits() = 0;
    virtual ScopedCounterRows& counters() = 0;
    virtual ScopedUsageRows& usage() = 0;
    virtual ScopedCreditRows& credits() = 0;
    virtual ScopedStatementRows& statements() = 0;
};

/// With what only operators and maintenance need. A store has them all.
class AllTables : public ScopedTables {
public:
    TenantRows& tenants() override = 0;
    ProductRows& products() override = 0;
    EntitlementRows& entitlements() override = 0;
    PlanRows& plans() override = 0;
    OverrideRows& overrides() override = 0;
    KeyRows& keys() override = 0;
    EventRows& events() override = 0;
    ReplayRows& replays() override = 0;
    LimitRows& limits() override = 0;
    CounterRows& counters() override = 0;
    UsageRows& usage() override = 0;
    CreditRows& credits() override = 0;
    StatementRows& statements() override = 0;
    virtual CursorRows& cursors() = 0;
    virtual FeatureRows& features() = 0;
    virtual MeterRows& meters() = 0;
    virtual JournalRows& journal() = 0;
    virtual TokenRows& tokens() = 0;
    virtual UserTokenRows& userTokens() = 0;
    virtual WebhookRows& webhooks() = 0;
    virtual ExpiryRows& expiries() = 0;
    virtual StripeRows& stripe() = 0;
    virtual StoreNews newsSince(const StoreVersion& seen) = 0;
};

class Transaction {
public:
    virtual ~Transaction() = default;

    /// An operation that is open to customers uses only these.
    virtual ScopedTables& scoped() { return all(); }

    // For a bound caller, each of these throws `forbidden`.
    TenantRows& tenants() { return all().tenants(); }
    ProjectRows& projects() { return all().projects(); }
    ProductRows& products() { return all().products(); }
    EntitlementRows& entitlements() { return all().entitlements(); }
    PlanRows& plans() { return all().plans(); }
    FeatureRows& features() { return all().features(); }
    OverrideRows& overrides() { return all().overrides(); }
    KeyRows& keys() { return all().keys(); }
    EventRows& events() { return all().events(); }
    ReplayRows& replays() { return all().replays(); }
    LimitRows& limits() { return all().limits(); }
    CounterRows& counters() { return all().counters(); }
    UsageRows& usage() { return all().usage(); }
    CreditRows& credits() { return all().credits(); }
    StatementRows& statements() { return all().statements(); }
    CursorRows& cursors() { return all().cursors(); }
    MeterRows& meters() { return all().meters(); }
    JournalRows& journal() { return all().journal(); }
    TokenRows& tokens() { return all().tokens(); }
    UserTokenRows& userTokens() { return all().userTokens(); }
    WebhookRows& webhooks() { return all().webhooks(); }
    ExpiryRows& expiries() { return all().expiries(); }
    StripeRows& stripe() { return all().stripe(); }

    /// Fails on a replica, whose view may be behind a revocation.
    StoreNews newsSince(const StoreVersion& seen) { return all().newsSince(seen); }
    StoreVersion version() { return newsSince({}).version; }

    /// Locks something that may have no row yet.
    virtual void lockName(const std::string& name, Lock lock) = 0;

    /// Whether this transaction has changed a row of something that servers cache.
    virtual bool hasPostedNotices() = 0;

    /// The database's own clock, if the store has one.
    virtual std::optional<Instant> storeTime() = 0;

    /// Whether older binaries are shut out, so that what they would misread may be stored.
    virtual bool isUpgradeFinished() = 0;

private:
    virtual AllTables& all() = 0;
};

/// How long a transaction may take.
enum class Pace : std::uint8_t {
    urgent, ///< Verification and readiness: short deadlines, and connections that other work cannot use up.
    normal,
    bulk,   ///< Imports, exports and counts.
    ending, ///< Whatever ends access: connections of its own, and it waits its turn for minutes rather than fail.
    brief,  ///< A read that needs no snapshot: each look-up sees the store as it then is, in one round trip.
};

struct ConnectionCounts {
    std::size_t busy = 0;
    std::size_t idle = 0;
    std::size_t waiting = 0;
    std::uint64_t lost = 0; ///< Since the start.
};

/// How many transactions of each kind can run at once.
struct StoreCapacity {
    std::size_t reads = 4;
    std::size_t writes = 4;
    std::size_t endings = 4;
};

class Store {
public:
    /// May run again after a failure that provably left nothing behind.
    using Work = std::function<void(Transaction&)>;

    virtual ~Store() = default;

    /// Runs `work` on one unchanging snapshot, unless the pace is brief.
    virtual void read(Pace pace, const Work& work) = 0;

    /// Commits durably what `work` wrote, or nothing if it throws.
    virtual void write(Pace pace, const Work& work) = 0;

    /// The same as in a transaction, but a store may need only one round trip for it.
    virtual StoreNews newsSince(const StoreVersion& seen) {
        StoreNews news;
        read(Pace::urgent, [&](Transaction& rows) { news = rows.newsSince(seen); });
        return news;
    }

    virtual bool isStillAt(const StoreVersion& version) {
        const StoreNews news = newsSince(version);
        return news.notices.empty() && news.version.head.hash == version.head.hash;
    }

    /// The same as in a transaction of its own, durably, but where no other work can hold it up. A failure has left
    /// nothing behind unless it is `outcomeUnknown`.
    virtual Receipt post(const NamedDebit& debit) {
        Receipt receipt;
        write(Pace::normal, [&](Transaction& rows) { receipt = rows.counters().post(debit); });
        return receipt;
    }

    /// As `post`, and apart from it too.
    virtual std::vector<Booked> book(const BookingBatch& batch) {
        std::vector<Booked> receipt;
        write(Pace::normal, [&](Transaction& rows) { receipt = rows.journal().book(batch); });
        return receipt;
    }

    std::vector<DebitResult> debit(const std::vector<Debit>& debits) {
        std::vector<DebitResult> results;
        write(Pace::normal, [&](Transaction& rows) { results = rows.counters().debit(debits); });
        return results;
    }

    /// Throws unless the store is reachable and takes writes.
    virtual void ping() = 0;

    /// A server calls this every second, for the store to keep its reserves ready and give back what it does not need.
    virtual void tend() {}

    [[nodiscard]] virtual ConnectionCounts connections() const { return {}; }
    [[nodiscard]] virtual StoreCapacity capacity() const { return {}; }
};

} // namespace tenantctl
