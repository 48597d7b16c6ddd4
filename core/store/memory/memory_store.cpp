#include "core/store/memory/memory_store.hpp"

#include "core/store/memory/memory_catalog.hpp"
#include "core/store/memory/memory_events.hpp"
#include "core/store/memory/memory_expiries.hpp"
#include "core/store/memory/memory_tenants.hpp"
#include "core/store/memory/memory_webhooks.hpp"

#include <algorithm>
#include <mutex>

namespace tenantctl::memory {
namespace {

class Replays final : public ReplayRows {
public:
    explicit Replays(Tables& tables) : table_(tables.replays) {}

    std::optional<Replay> find(const std::string& caller, const std::string& key) override {
        return table_.find({caller, key});
    }
    void put(const Replay& replay) override { table_.insertOrUpdate({replay.caller, replay.key}, replay); }

    std::int64_t removeBefore(Instant cutoff, std::int64_t limit) override {
        return table_.removeIf([&](const Replay& replay) { return replay.createdAt < cutoff; }, limit);
    }

private:
    decltype(Tables::replays)& table_;
};

/// Every table. One piece of work at a time may use them.
class MemoryTables final : public AllTables {
public:
    void runOrUndo(const Store::Work& work, Transaction& transaction) {
        tables_.undo.clear();
        noticesBefore_ = tables_.notices.count();
        try {
            work(transaction);
        } catch (...) {
            std::for_each(tables_.undo.rbegin(), tables_.undo.rend(), [](const auto& step) { step(); });
            throw;
        }
    }

    [[nodiscard]] bool hasPostedNotices() const { return tables_.notices.count() > noticesBefore_; }

private:
    TenantRows& tenants() override { return tenants_; }
    ProjectRows& projects() override { return projects_; }
    ProductRows& products() override { return products_; }
    EntitlementRows& entitlements() override { return entitlements_; }
    PlanRows& plans() override { return tables_.plans; }
    FeatureRows& features() override { return tables_.features; }
    OverrideRows& overrides() override { return tables_.overrides; }
    KeyRows& keys() override { return keys_; }
    EventRows& events() override { return events_; }
    TokenRows& tokens() override { return tables_.tokens; }
    UserTokenRows& userTokens() override { return tables_.userTokens; }
    ReplayRows& replays() override { return replays_; }
    WebhookRows& webhooks() override { return webhooks_; }
    ExpiryRows& expiries() override { return expiries_; }
    LimitRows& limits() override { return tables_.limits; }
    CounterRows& counters() override { return tables_.counters; }
    UsageRows& usage() override { return tables_.usage; }
    CreditRows& credits() override { return tables_.credits; }
    StatementRows& statements() override { return tables_.statements; }
    CursorRows& cursors() override { return tables_.cursors; }
    MeterRows& meters() override { return tables_.meters; }
    JournalRows& journal() override { return tables_.journal; }
    StripeRows& stripe() override { return tables_.stripe; }

    StoreNews newsSince(const StoreVersion& seen) override {
        const ChainHead head = events_.head();
        const auto next = events_.list({.afterId = seen.head.id}, Order::asc, 1);
        const bool sameHistory = seen.head.hash == (next.empty() ? head.hash : next.front().previousHash);
        return {{.head = head, .notices = tables_.notices.count()},
                sameHistory ? tables_.notices.since(seen.notices) : std::vector{Notice{Stale::everything}}};
    }

    std::int64_t noticesBefore_ = 0;
    Tables tables_;
    MemoryTenants tenants_{tables_};
    MemoryProjects projects_{tables_};
    MemoryProducts products_{tables_};
    MemoryEntitlements entitlements_{tables_};
    MemoryKeys keys_{tables_.keys};
    MemoryEvents events_{tables_.undo,
                         {tables_.projects, tables_.keys, tables_.replays, tables_.tokens, tables_.userTokens.table(),
                          tables_.counters, tables_.usage, tables_.journal.entryTable(), tables_.reservations,
                          tables_.fates, tables_.credits.table(), tables_.statements.table(), tables_.cursors,
                          tables_.stripe.overageTable()}};
    Replays replays_{tables_};
    MemoryWebhooks webhooks_{tables_.undo};
    MemoryExpiries expiries_{tables_.undo, tables_.tenants, tables_.entitlements, tables_.keys,
                             tables_.overrides.table()};
};

class MemoryTransaction final : public Transaction {
public:
    explicit MemoryTransaction(MemoryTables& tables) : tables_(tables) {}

    void lockName(const std::string& /*name*/, Lock /*lock*/) override {}
    bool hasPostedNotices() override { return tables_.hasPostedNotices(); }
    std::optional<Instant> storeTime() override { return std::nullopt; }
    bool isUpgradeFinished() override { return true; }

private:
    AllTables& all() override { return tables_; }

    MemoryTables& tables_;
};

class MemoryStore final : public Store {
public:
    void read(Pace pace, const Work& work) override { write(pace, work); }

    void write(Pace /*pace*/, const Work& work) override {
        const std::scoped_lock lock(mutex_);
        MemoryTransaction transaction(tables_);
        tables_.runOrUndo(work, transaction);
    }

    void ping() override {}

private:
    std::mutex mutex_;
    MemoryTables tables_;
};

} // namespace
} // namespace tenantctl::memory

std::unique_ptr<tenantctl::Store> tenantctl::makeMemoryStore() {
    return std::make_unique<memory::MemoryStore>();
}
