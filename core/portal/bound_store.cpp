#include "core/portal/bound_store.hpp"

#include "core/portal/bound_rows.hpp"

namespace tenantctl::portal {
namespace {

class BoundTables final : public ScopedTables {
public:
    explicit BoundTables(Inside inside) : inside_(inside) {}

    ScopedTenantRows& tenants() override { return table(tenants_, boundTenants); }
    ProjectRows& projects() override { return table(projects_, boundProjects); }
    ScopedProductRows& products() override { return table(products_, boundProducts); }
    ScopedEntitlementRows& entitlements() override { return table(entitlements_, boundEntitlements); }
    ScopedPlanRows& plans() override { return table(plans_, boundPlans); }
    ScopedOverrideRows& overrides() override { return table(overrides_, boundOverrides); }
    ScopedKeyRows& keys() override { return table(keys_, boundKeys); }
    ScopedEventRows& events() override { return table(events_, boundEvents); }
    ScopedReplayRows& replays() override { return table(replays_, boundReplays); }
    ScopedLimitRows& limits() override { return table(limits_, boundLimits); }
    ScopedCounterRows& counters() override { return table(counters_, boundCounters); }
    ScopedUsageRows& usage() override { return table(usage_, boundUsage); }
    ScopedCreditRows& credits() override { return table(credits_, boundCredits); }
    ScopedStatementRows& statements() override { return table(statements_, boundStatements); }

private:
    template <class Rows> Rows& table(std::unique_ptr<Rows>& slot, std::unique_ptr<Rows> (*make)(Inside)) {
        if (!slot) {
            slot = make(inside_);
        }
        return *slot;
    }

    Inside inside_;
    std::unique_ptr<ScopedTenantRows> tenants_;
    std::unique_ptr<ProjectRows> projects_;
    std::unique_ptr<ScopedProductRows> products_;
    std::unique_ptr<ScopedEntitlementRows> entitlements_;
    std::unique_ptr<ScopedPlanRows> plans_;
    std::unique_ptr<ScopedOverrideRows> overrides_;
    std::unique_ptr<ScopedKeyRows> keys_;
    std::unique_ptr<ScopedEventRows> events_;
    std::unique_ptr<ScopedReplayRows> replays_;
    std::unique_ptr<ScopedLimitRows> limits_;
    std::unique_ptr<ScopedCounterRows> counters_;
    std::unique_ptr<ScopedUsageRows> usage_;
    std::unique_ptr<ScopedCreditRows> credits_;
    std::unique_ptr<ScopedStatementRows> statements_;
};

class BoundTransaction final : public Transaction {
public:
    explicit BoundTransaction(Inside inside) : whole_(inside.whole), tables_(inside) {}

    ScopedTables& scoped() override { return tables_; }
    void lockName(const std::string& name, Lock lock) override { whole_.lockName(name, lock); }
    bool hasPostedNotices() override { return whole_.hasPostedNotices(); }
    std::optional<Instant> storeTime() override { return whole_.storeTime(); }
    bool isUpgradeFinished() override { return whole_.isUpgradeFinished(); }

private:
    AllTables& all() override { closed(); }

    Transaction& whole_;
    BoundTables tables_;
};

} // namespace
} // namespace tenantctl::portal

namespace tenantctl {

void BoundStore::read(Pace pace, const Work& work) {
    whole_.read(pace, [&](Transaction& whole) {
        portal::BoundTransaction rows(
            {.whole = whole, .boundary = *boundary_, .writes = false, .hiddenMeters = hiddenMeters_});
        work(rows);
    });
}

void BoundStore::write(Pace pace, const Work& work) {
    whole_.write(pace, [&](Transaction& whole) {
        portal::BoundTransaction rows(
            {.whole = whole, .boundary = *boundary_, .writes = true, .hiddenMeters = hiddenMeters_});
        work(rows);
    });
}

} // namespace tenantctl
