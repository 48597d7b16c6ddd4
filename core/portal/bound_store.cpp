#include "core/portal/bound_store.hpp"

#include "core/portal/bound_rows.hpp"

namespace tenantctl::portal {
namespace {

class BoundTransaction final : public Transaction {
public:
    explicit BoundTransaction(Inside inside) : inside_(inside) {}

    TenantRows& tenants() override { return table(tenants_, boundTenants); }
    ProjectRows& projects() override { return table(projects_, boundProjects); }
    ProductRows& products() override { return table(products_, boundProducts); }
    EntitlementRows& entitlements() override { return table(entitlements_, boundEntitlements); }
    KeyRows& keys() override { return table(keys_, boundKeys); }
    EventRows& events() override { return table(events_, boundEvents); }
    ReplayRows& replays() override { return table(replays_, boundReplays); }
    LimitRows& limits() override { return table(limits_, boundLimits); }
    CounterRows& counters() override { return table(counters_, boundCounters); }
    UsageRows& usage() override { return table(usage_, boundUsage); }

    TokenRows& tokens() override { closed(); }
    UserTokenRows& userTokens() override { closed(); }
    WebhookRows& webhooks() override { closed(); }
    StoreNews newsSince(const StoreVersion& /*seen*/) override { closed(); }
    ExpiryRows& expiries() override { closed(); }

    void lockName(const std::string& name, Lock lock) override { inside_.whole.lockName(name, lock); }
    bool hasPostedNotices() override { return inside_.whole.hasPostedNotices(); }
    std::optional<Instant> storeTime() override { return inside_.whole.storeTime(); }

private:
    template <class Rows> Rows& table(std::unique_ptr<Rows>& slot, std::unique_ptr<Rows> (*make)(Inside)) {
        if (!slot) {
            slot = make(inside_);
        }
        return *slot;
    }

    Inside inside_;
    std::unique_ptr<TenantRows> tenants_;
    std::unique_ptr<ProjectRows> projects_;
    std::unique_ptr<ProductRows> products_;
    std::unique_ptr<EntitlementRows> entitlements_;
    std::unique_ptr<KeyRows> keys_;
    std::unique_ptr<EventRows> events_;
    std::unique_ptr<ReplayRows> replays_;
    std::unique_ptr<LimitRows> limits_;
    std::unique_ptr<CounterRows> counters_;
    std::unique_ptr<UsageRows> usage_;
};

} // namespace
} // namespace tenantctl::portal

namespace tenantctl {

void BoundStore::read(Pace pace, const Work& work) {
    whole_.read(pace, [&](Transaction& whole) {
        portal::BoundTransaction rows({.whole = whole, .boundary = *boundary_, .writes = false});
        work(rows);
    });
}

void BoundStore::write(Pace pace, const Work& work) {
    whole_.write(pace, [&](Transaction& whole) {
        portal::BoundTransaction rows({.whole = whole, .boundary = *boundary_, .writes = true});
        work(rows);
    });
}

} // namespace tenantctl
