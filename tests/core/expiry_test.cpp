// Expiry events go by the store's clock as well as the host's, so these tests start the host at the real time and let
// things run out a microsecond later.

#include "core/catalog/entitlements.hpp"
#include "core/expiry/expiries.hpp"
#include "core/keys/keys.hpp"
#include "core/tenants/tenants.hpp"
#include "tests/support/harness.hpp"

#include <future>

namespace tenantctl::test {
namespace {

class Expiring : public Records {
public:
    explicit Expiring(StoreKind kind) : Records(kind) { clock.set(Clock().now()); }

    TenantId trialUntil(Instant end, const std::string& slug = "globex") const {
        return write([&](Change& change) {
            return createTenant(change, {.slug = slug, .details = {.name = "Name", .trialEndsAt = end}}).tenant.id;
        });
    }

    void grantUntil(std::optional<Instant> end) const {
        write([&](Change& change) {
            grantEntitlement(change, acme, product(change), {.expiresAt = end, .force = true});
        });
    }

    static std::string product(Change& change) { return change.rows().products().all().front().key; }

    KeyId keyUntil(Instant end) {
        const MintedKey minted = hasher.mint();
        return write([&](Change& change) {
            return issueKey(change, {.tenantId = acme, .name = "ci", .expiresAt = end}, minted).key.id;
        });
    }

    [[nodiscard]] Instant soon() const { return clock.now() + 1us; }

    /// The actions that are recorded from here on while `work` runs and the expiries are then looked for.
    std::string recordedBy(const std::function<void()>& work = [] {}) const {
        const EventId before = headId();
        work();
        recordExpiries(registry);
        std::vector<std::string> actions;
        for (const AuditEvent& event : registry.read(
                 [&](const View& view) { return view.rows.events().list({.afterId = before}, Order::asc, 5000); })) {
            actions.push_back(event.action);
        }
        return join(actions, " ");
    }
};

} // namespace

TEST_CASE("each expiry is recorded once it has come, and once", "[expiry][concurrent]") {
    Expiring records(EACH_STORE);
    records.trialUntil(records.soon());
    records.grantUntil(records.soon());
    records.keyUntil(records.soon());
    CHECK(records.recordedBy().empty());
    records.clock.advance(1us);
    const auto manyAtOnce = [&] {
        std::array<std::future<void>, 6> servers;
        for (auto& server : servers) {
            server = std::async(std::launch::async, [&] { recordExpiries(records.registry); });
        }
        std::ranges::for_each(servers, &std::future<void>::get);
    };
    auto recorded = split(records.recordedBy(manyAtOnce), " ");
    std::ranges::sort(recorded);
    CHECK(join(recorded, " ") == "apikey.expired entitlement.expired tenant.trial_ended");
    CHECK(records.recordedBy().empty());
}

TEST_CASE("an expiry from before the upgrade is no news", "[expiry]") {
    Expiring records(EACH_STORE);
    records.clock.advance(-1h);
    records.trialUntil(records.soon());
    records.grantUntil(records.soon());
    records.keyUntil(records.soon());
    records.clock.advance(1h);
    CHECK(records.recordedBy().empty());
}

TEST_CASE("a host with a fast clock records no expiry early", "[expiry]") {
    Expiring records(EACH_STORE);
    records.trialUntil(records.clock.now() + 1h);
    records.keyUntil(records.clock.now() + 1h);
    records.clock.advance(2h);
    CHECK(records.recordedBy().empty());
}

TEST_CASE("what was ended before its expiry does not expire", "[expiry]") {
    Expiring records(EACH_STORE);
    const TenantId tenant = records.trialUntil(records.soon());
    records.grantUntil(records.soon());
    const KeyId key = records.keyUntil(records.soon());
    records.write([&](Change& change) {
        activateTenant(change, tenant, {});
        revokeEntitlement(change, records.acme, Expiring::product(change));
        revokeKey(change, key, "");
    });
    records.clock.advance(1us);
    CHECK(records.recordedBy().empty());
}

TEST_CASE("a change that comes before any server has looked does not hide the expiry", "[expiry]") {
    Expiring records(EACH_STORE);
    const auto recordedAfterExpiry = [&](const std::function<void(Change&)>& work) {
        records.clock.advance(1us);
        return records.recordedBy([&] { records.write(work); });
    };
    const TenantId tenant = records.trialUntil(records.soon());
    CHECK(recordedAfterExpiry([&](Change& change) { activateTenant(change, tenant, {}); }) ==
          "tenant.trial_ended tenant.activated");
    const TenantId renamed = records.trialUntil(records.soon(), "initech");
    CHECK(recordedAfterExpiry([&](Change& change) { updateTenant(change, renamed, {.name = "New"}); }) ==
          "tenant.trial_ended tenant.updated");
    records.grantUntil(records.soon());
    CHECK(recordedAfterExpiry([&](Change& change) {
              grantEntitlement(change, records.acme, Expiring::product(change), {.force = true});
          }) == "entitlement.expired entitlement.granted");
    records.grantUntil(records.soon());
    CHECK(recordedAfterExpiry([&](Change& change) {
              revokeEntitlement(change, records.acme, Expiring::product(change));
          }) == "entitlement.expired entitlement.revoked");
    const KeyId key = records.keyUntil(records.soon());
    CHECK(recordedAfterExpiry([&](Change& change) { revokeKey(change, key, ""); }) == "apikey.revoked apikey.expired");
}

TEST_CASE("an expiry that is moved comes again", "[expiry]") {
    Expiring records(EACH_STORE);
    for (int round = 0; round < 2; ++round) {
        records.grantUntil(records.soon());
        records.clock.advance(1us);
        CHECK(records.recordedBy() == "entitlement.expired");
    }
}

TEST_CASE("more expiries than fit one batch are all recorded", "[expiry]") {
    Expiring records(EACH_STORE);
    records.write([&](Change& change) {
        std::vector<StoredKey> keys;
        for (int index = 0; index < 1200; ++index) {
            const KeyCreate request{.tenantId = records.acme, .name = "ci", .expiresAt = records.soon()};
            keys.push_back({makeKey(KeyId::random(), request, "bp_" + std::to_string(index), change.now()), "hash"});
        }
        change.rows().keys().insert(keys);
    });
    records.clock.advance(1us);
    CHECK(split(records.recordedBy(), " ").size() == 1200);
}

} // namespace tenantctl::test
