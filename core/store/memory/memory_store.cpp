#include "core/store/memory/memory_store.hpp"

#include "core/base/accents.hpp"
#include "core/base/text.hpp"
#include "core/model/foreign_key.hpp"
#include "core/store/memory/memory_counters.hpp"
#include "core/store/memory/memory_events.hpp"
#include "core/store/memory/memory_expiries.hpp"
#include "core/store/memory/memory_journal.hpp"
#include "core/store/memory/memory_keys.hpp"
#include "core/store/memory/memory_limits.hpp"
#include "core/store/memory/memory_plans.hpp"
#include "core/store/memory/memory_tokens.hpp"
#include "core/store/memory/memory_usage.hpp"
#include "core/store/memory/memory_webhooks.hpp"
#include "core/store/memory/notice_board.hpp"

#include <algorithm>
#include <mutex>
#include <set>

namespace tenantctl::memory {
namespace {

struct Tables {
    UndoLog undo;
    NoticeBoard notices{undo};
    Table<std::string, Tenant> tenants{undo, std::bind_front(&Tables::noticeTenant, this)};
    Table<std::pair<TenantId, std::string>, Project> projects{undo};
    Table<std::string, Product> products{undo, std::bind_front(&Tables::noticeProduct, this)};
    Table<std::pair<TenantId, std::string>, Entitlement> entitlements{
        undo, std::bind_front(&Tables::noticeEntitlement, this)};
    Table<std::int64_t, StoredKey> keys{undo, std::bind_front(&Tables::noticeKey, this)};
    MemoryPlans plans{undo, notices, tenants};
    MemoryFeatures features{undo, notices};
    MemoryOverrides overrides{undo, notices};
    MemoryTokens tokens{undo, notices};
    MemoryUserTokens userTokens{undo, notices};
    Table<std::pair<std::string, std::string>, Replay> replays{undo};
    MemoryLimits limits{undo, notices, keys};
    TenantFates fates{undo, tenants};
    ReservationTable reservations{undo};
    MemoryCredits credits{undo};
    MemoryCursors cursors{undo};
    MemoryStatements statements{undo, cursors};
    MemoryCounters counters{undo, {fates, reservations, credits, cursors, notices}};
    MemoryUsage usage{undo, fates};
    MemoryMeters meters{undo, notices};
    MemoryJournal journal{undo, {reservations, counters, usage, fates}};

    // These do what the triggers of sql/003_cache_notices.sql do.
    void noticeTenant(const Tenant& tenant, bool isNew) {
        if (!isNew) {
            notices.post(Stale::tenant, tenant.id.str());
        }
    }

    void noticeProduct(const Product& product, bool /*isNew*/) { notices.post(Stale::catalog, product.key); }
    void noticeEntitlement(const Entitlement& one, bool /*isNew*/) { notices.post(Stale::tenant, one.tenantId.str()); }

    void noticeKey(const StoredKey& stored, bool isNew) {
        if (!isNew || !prefixesEverUsed.insert(stored.key.prefix).second) {
            notices.post(Stale::prefix, stored.key.prefix);
        }
        if (isNew && isForeignPrefix(stored.key.prefix)) {
            notices.post(Stale::prefix, stored.key.prefix.substr(0, digestMarker.size()));
        }
    }

    std::set<std::string> prefixesEverUsed;
};

class Tenants final : public TenantRows {
public:
    explicit Tenants(Tables& tables) : tables_(tables) {}

    std::vector<Tenant> withIds(const std::vector<TenantId>& ids, Lock /*lock*/) override {
        return among(tables_.tenants, ids, &Tenant::id);
    }

    std::vector<Tenant> withSlugs(const std::vector<std::string>& slugs, Lock /*lock*/) override {
        return among(tables_.tenants, slugs, &Tenant::slug);
    }

    std::vector<Tenant> list(const TenantFilter& filter, Instant now, std::int64_t limit) override {
        const std::string search = foldForSearch(filter.search);
        const auto holds = [&](const std::string& text) {
            return foldForSearch(text).find(search) != std::string::npos;
        };
        const auto idHolds = [part = lowerAscii(filter.search)](const std::string& id) {
            return lowerAscii(id).find(part) != std::string::npos;
        };
        const auto matches = [&](const Tenant& tenant) {
            return tenant.slug != filter.afterSlug && (!filter.status || filter.status == tenant.statusAt(now)) &&
                   (!filter.kind || filter.kind == tenant.kind) &&
                   (!filter.withoutArchived || tenant.status != TenantStatus::archived) &&
                   (filter.plan.empty() || filter.plan == tenant.planAt(now)) &&
                   (filter.nextPlan.empty() || (filter.nextPlan == tenant.nextPlan && !tenant.planChangeDue(now))) &&
                   (!filter.trialEnded || filter.trialEnded == tenant.trialEnded(now)) &&
                   (!filter.trialEndsWithin || tenant.trialEndsWithin(*filter.trialEndsWithin, now)) &&
                   (!filter.contractEndsWithin || tenant.contractEndsWithin(*filter.contractEndsWithin, now)) &&
                   (!filter.contractEnded || filter.contractEnded == tenant.contractEnded(now)) &&
                   (holds(tenant.slug) || holds(tenant.name) || idHolds(tenant.erpCustomerId) ||
                    idHolds(tenant.stripeCustomerId));
        };
        return tables_.tenants.select(matches, filter.afterSlug, limit);
    }

    std::vector<std::string> plansInUse(std::int64_t limit) override {
        std::vector<std::string> plans;
        for (const auto& [slug, tenant] : tables_.tenants.rows()) {
            if (std::ssize(plans) < limit && !contains(plans, tenant.plan)) {
                plans.push_back(tenant.plan);
            }
        }
        return plans;
    }

    std::vector<TenantId> dueForCancellation(Instant now, std::int64_t limit) override {
        const auto due = tables_.tenants.selectFirst([&](const Tenant& tenant) { return tenant.cancellationDue(now); },
                                                     &Tenant::cancelAt, limit);
        std::vector<TenantId> ids(due.size());
        std::ranges::transform(due, ids.begin(), &Tenant::id);
        return ids;
    }

    void put(const std::vector<Tenant>& tenants) override {
        for (const Tenant& tenant : tenants) {
            tables_.cursors.noteTenant(tables_.tenants.find(tenant.slug), tenant);
            tables_.tenants.insertOrUpdate(tenant.slug, tenant);
        }
    }

    void remove(TenantId id) override {
        for (const Tenant& tenant : withIds({id}, Lock::none)) {
            tables_.usage.keepName({id, {}}, tenant.slug);
        }
        for (const StoredKey& stored :
             tables_.keys.select([&](const StoredKey& one) { return one.key.tenantId == id; })) {
            tables_.usage.keepName({id, stored.key.id}, stored.key.prefix);
        }
        tables_.limits.removeOfTenant(id);
        tables_.overrides.remove(tables_.overrides.ofTenants({id}));
        tables_.tokens.removeOfTenant(id);
        tables_.userTokens.removeOfTenant(id);
        tables_.keys.removeIf([&](const StoredKey& stored) { return stored.key.tenantId == id; });
        tables_.entitlements.removeIf([&](const Entitlement& entitlement) { return entitlement.tenantId == id; });
        tables_.projects.removeIf([&](const Project& project) { return project.tenantId == id; });
        tables_.tenants.removeIf([&](const Tenant& tenant) { return tenant.id == id; });
    }

private:
    Tables& tables_;
};

class Projects final : public ProjectRows {
public:
    explicit Projects(Tables& tables) : tables_(tables) {}

    std::optional<Project> find(ProjectId id) override {
        const auto found = among(tables_.projects, std::vector{id}, &Project::id);
        return found.empty() ? std::nullopt : std::optional(found.front());
    }

    std::vector<Project> ofTenants(const std::vector<TenantId>& ids) override {
        return among(tables_.projects, ids, &Project::tenantId);
    }

    void insert(const std::vector<Project>& projects) override {
        for (const Project& project : projects) {
            tables_.projects.put({project.tenantId, project.slug}, project);
        }
    }

    void remove(ProjectId id) override {
        for (StoredKey& stored : tables_.keys.select([&](const StoredKey& one) { return one.key.projectId == id; })) {
            stored.key.projectId.reset();
            tables_.keys.put(stored.key.sequence, stored);
        }
        tables_.projects.removeIf([&](const Project& project) { return project.id == id; });
    }

private:
    Tables& tables_;
};

class Products final : public ProductRows {
public:
    explicit Products(Tables& tables) : table_(tables.products) {}

    std::vector<Product> all() override { return table_.all(); }
    void put(const Product& product) override { table_.insertOrUpdate(product.key, product); }
    void remove(const std::string& key) override { table_.put(key, std::nullopt); }

private:
    decltype(Tables::products)& table_;
};

class Entitlements final : public EntitlementRows {
public:
    explicit Entitlements(Tables& tables) : tables_(tables), table_(tables.entitlements) {}

    std::vector<Entitlement> ofTenants(const std::vector<TenantId>& ids) override {
        return among(table_, ids, &Entitlement::tenantId);
    }

    std::vector<HeldEntitlement> search(const EntitlementFilter& filter, Instant now, std::int64_t limit) override {
        const std::vector<DeclaredPlan> plans = tables_.plans.all();
        const auto matches = [&](const Tenant& tenant, const Entitlement& one) {
            const Product product =
                withListingPlans({tables_.products.find(one.product).value_or(Product{})}, plans).front();
            return EntitlementPlace{tenant.slug, one.product} > filter.after &&
                   (!filter.tenantId || filter.tenantId == tenant.id) &&
                   (filter.product.empty() || filter.product == one.product) &&
                   (!filter.onlyLive() || one.liveAt(now)) &&
                   (!filter.expiringWithin || (one.expiresAt && *one.expiresAt <= now + *filter.expiringWithin)) &&
                   (!filter.outsidePlan || filter.outsidePlan == isOutsidePlan(one, product, tenant.planAt(now), now));
        };
        std::vector<HeldEntitlement> found;
        for (const auto& [slug, tenant] : tables_.tenants.rows()) {
            for (Entitlement& one : resolveEntitlements(tenant, ofTenants({tenant.id}), plans, now)) {
                if (std::ssize(found) < limit && matches(tenant, one)) {
                    found.push_back({{slug, one.product}, std::move(one)});
                }
            }
        }
        return found;
    }

    std::int64_t countLive(const std::string& product, Instant now) override {
        return std::ssize(
            table_.select([&](const Entitlement& one) { return one.product == product && one.liveAt(now); }));
    }

    void put(const std::vector<Entitlement>& entitlements) override {
        for (const Entitlement& entitlement : entitlements) {
            table_.insertOrUpdate({entitlement.tenantId, entitlement.product}, entitlement);
        }
    }

private:
    Tables& tables_;
    decltype(Tables::entitlements)& table_;
};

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

    StoreNews newsSince(const StoreVersion& seen) override {
        const ChainHead head = events_.head();
        const auto next = events_.list({.afterId = seen.head.id}, Order::asc, 1);
        const bool sameHistory = seen.head.hash == (next.empty() ? head.hash : next.front().previousHash);
        return {{.head = head, .notices = tables_.notices.count()},
                sameHistory ? tables_.notices.since(seen.notices) : std::vector{Notice{Stale::everything}}};
    }

    std::int64_t noticesBefore_ = 0;
    Tables tables_;
    Tenants tenants_{tables_};
    Projects projects_{tables_};
    Products products_{tables_};
    Entitlements entitlements_{tables_};
    MemoryKeys keys_{tables_.keys};
    MemoryEvents events_{tables_.undo,
                         {tables_.projects, tables_.keys, tables_.replays, tables_.tokens, tables_.userTokens.table(),
                          tables_.counters, tables_.usage, tables_.journal.entryTable(), tables_.reservations,
                          tables_.fates, tables_.credits.table(), tables_.statements.table(), tables_.cursors}};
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
