#include "core/keys/keys.hpp"
#include "core/verify/verifier.hpp"
#include "tests/support/harness.hpp"

#include <future>

namespace tenantctl::test {
namespace {

/// Stands between a verifier and its store, so that a test decides when its rounds run and what they see.
class Interposer final : public Store {
public:
    explicit Interposer(Store& store) : target(&store) {}

    void read(Pace pace, const Work& work) override {
        if (away) {
            throw Error(ErrorCode::unavailable, "away");
        }

        target.load()->read(pace, work);
        ++roundsRead;
        const std::scoped_lock after(afterRound);
    }

    void write(Pace pace, const Work& work) override { target.load()->write(pace, work); }

    StoreNews newsSince(const StoreVersion& seen) override {
        const std::scoped_lock before(renewal);
        if (away || (losesNotices && seen.notices >= 0 && !target.load()->newsSince(seen).notices.empty())) {
            throw Error(ErrorCode::unavailable, "away");
        }
        ++renewals;
        return target.load()->newsSince(seen);
    }

    void ping() override {}

    std::atomic<Store*> target;
    std::atomic<bool> away = false;
    std::atomic<bool> losesNotices = false;
    std::atomic<int> roundsRead = 0;
    std::atomic<int> renewals = 0;

    std::mutex afterRound;
    std::mutex renewal;
};

/// What one server has in memory.
class Replica {
public:
    explicit Replica(Records& records, const KeyHasher::Options& hashing = {.cost = cheapCost},
                     const Verifier::Options& options = {})
        : store(*records.store), registry(store, records.clock), hasher(hashing),
          verifier(registry, hasher, options, [](std::string_view) {}) {}

    std::future<std::string> start(const std::string& key) {
        auto promise = std::make_shared<std::promise<std::string>>();
        const auto answer = [promise](const Verdict& verdict) {
            promise->set_value(verdict.refusal ? std::string(nameOf(*verdict.refusal)) : "valid");
        };
        if (const auto verdict = verifier.tryVerify({key})) {
            answer(*verdict);
        } else {
            verifier.verify({key}, answer);
        }
        return promise->get_future();
    }

    /// Waits until the lease has been renewed with everything that is committed now.
    void catchUp() {
        const int before = store.renewals;
        REQUIRE(eventually([&] { return store.renewals > before + 1 && verifier.isCurrent(); }));
    }

    bool isWarm(const std::string& key) { return verifier.tryVerify({key}).has_value(); }

    void warmUp(const std::string& key) {
        catchUp();
        REQUIRE(verdict(key) == "valid");
        REQUIRE(eventually([&] { return isWarm(key); }));
    }

    std::string verdict(const std::string& key) { return start(key).get(); }

    Interposer store;
    Registry registry;
    KeyHasher hasher;
    Verifier verifier;
};

MintedKey issue(Records& records) {
    MintedKey minted = records.hasher.mint();
    records.write([&](Change& change) { issueKey(change, {.tenantId = records.acme, .name = "k"}, minted); });
    return minted;
}

void revoke(const Records& records, const MintedKey& key) {
    records.write([&](Change& change) { revokeKey(change, key.id); });
}

std::string wrongSecret(const std::string& key) {
    return key.substr(0, 11) + repeated("x", 14);
}

} // namespace

TEST_CASE("it is the wait after a change that keeps a lagging server from answering", "[core][concurrent]") {
    Records records(EACH_STORE);
    records.clock.frozenUptime = true;
    const MintedKey key = issue(records);
    Replica replica(records);
    replica.warmUp(key.plaintext);

    const bool waits = GENERATE(true, false);
    records.clock.skipsSleep = !waits;
    const std::scoped_lock lagging(replica.store.renewal);
    revoke(records, key);
    CHECK(replica.verdict(key.plaintext) == (waits ? "revoked" : "valid"));
}

TEST_CASE("a key that was read before a change does not outlive it in the cache", "[core][concurrent]") {
    Records records(EACH_STORE);
    records.clock.frozenUptime = true;
    const MintedKey key = issue(records);
    Replica replica(records, {.cost = cheapCost, .verifySecret = "a verify secret for the tests"});

    replica.catchUp();

    // The fill has read the live key, and is held there while the revoke commits, returns and is heard of.
    std::unique_lock hold(replica.store.afterRound);
    const int before = replica.store.roundsRead;
    auto early = replica.start(key.plaintext);
    REQUIRE(eventually([&] { return replica.store.roundsRead > before; }));
    revoke(records, key);
    replica.catchUp();
    hold.unlock();

    CHECK(early.get() == "valid");
    CHECK(replica.verdict(key.plaintext) == "revoked");
}

TEST_CASE("every change that can alter a verdict waits, also as a repeat", "[core]") {
    Records records(EACH_STORE);
    const auto waits = [&](auto work) {
        const Duration before = records.clock.slept();
        records.write(work);
        return records.clock.slept() - before > cacheLease;
    };
    const MintedKey key = records.hasher.mint();
    MintedKey sibling = records.hasher.mint();
    sibling.plaintext = wrongSecret(key.plaintext);
    CHECK_FALSE(waits([&](Change& change) { issueKey(change, {.tenantId = records.acme, .name = "k"}, key); }));
    CHECK(waits([&](Change& change) { issueKey(change, {.tenantId = records.acme, .name = "k"}, sibling); }));
    for (int repeat = 0; repeat < 2; ++repeat) {
        CHECK(waits([&](Change& change) { revokeKey(change, key.id); }));
        CHECK(waits([&](Change& change) { revokeAllKeys(change, records.acme); }));
        CHECK(waits([&](Change& change) { updateTenant(change, records.acme, {.plan = "pro"}); }));
        CHECK(waits([&](Change& change) { cancelTenant(change, records.acme, {}); }));
    }
}

TEST_CASE("a rule that changes a cached row without a word, or claims merely to add, still waits and invalidates",
          "[core][concurrent]") {
    Records records(EACH_STORE);
    records.clock.frozenUptime = true;
    const MintedKey key = issue(records);
    Replica replica(records);
    replica.warmUp(key.plaintext);

    const Duration before = records.clock.slept();
    records.write([&](Change& change) {
        const Change::MerelyAdding falsely(change);
        ApiKey stored = getKey(change.view(), key.id);
        stored.revokedAt = change.now();
        change.rows().keys().update({stored});
    });
    CHECK(records.clock.slept() - before > cacheLease);
    replica.catchUp();
    CHECK(replica.verdict(key.plaintext) == "revoked");
}

TEST_CASE("deleting a tenant drops its keys from the cache, and no others", "[core][concurrent]") {
    Records records(EACH_STORE);
    records.clock.frozenUptime = true;
    const MintedKey kept = issue(records);
    const MintedKey gone = records.hasher.mint();
    const TenantId leaver = records.write([&](Change& change) {
        const TenantId id = createTenant(change, {.slug = "leaver", .details = {.name = "Leaver"}}).tenant.id;
        issueKey(change, {.tenantId = id, .name = "k"}, gone);
        return id;
    });
    Replica replica(records);
    replica.warmUp(kept.plaintext);
    replica.warmUp(gone.plaintext);

    records.write([&](Change& change) {
        archiveTenant(change, leaver);
        deleteTenant(change, leaver);
        // The same id comes back, as by an import. Its old keys must not come back with it.
        createTenant(change, {.slug = "leaver", .details = {.name = "Leaver"}, .id = leaver});
    });
    const MintedKey successor = records.hasher.mint();
    records.write([&](Change& change) { issueKey(change, {.tenantId = leaver, .name = "k"}, successor); });
    replica.warmUp(successor.plaintext);
    CHECK(replica.isWarm(kept.plaintext));
    CHECK(replica.verdict(gone.plaintext) == "unknown");
}

TEST_CASE("a look-up that hangs does not cost the lease", "[core][concurrent]") {
    Records records(EACH_STORE);
    records.clock.frozenUptime = true;
    const MintedKey key = issue(records);
    Replica replica(records);
    replica.warmUp(key.plaintext);

    std::unique_lock hold(replica.store.afterRound);
    auto stranger = replica.start("bp_" + repeated("A", 22));
    records.clock.sleep(1s);
    CHECK(eventually([&] { return replica.isWarm(key.plaintext); }));
    hold.unlock();
    CHECK(stranger.get() == "unknown");
}

TEST_CASE("notices that do not get through cost the cache, not the service", "[core][concurrent]") {
    Records records(EACH_STORE);
    records.clock.frozenUptime = true;
    const MintedKey key = issue(records);
    Replica replica(records, {.cost = cheapCost}, {.staleFor = 1h});
    replica.warmUp(key.plaintext);

    replica.store.losesNotices = true;
    revoke(records, key);
    replica.catchUp();
    CHECK(replica.verdict(key.plaintext) == "revoked");
}

TEST_CASE("argon2 runs once for a key, and never for junk", "[core][concurrent]") {
    Records records(EACH_STORE);
    const MintedKey key = issue(records);
    Replica replica(records);
    CHECK(replica.verdict("bp_short") == "malformed");
    CHECK(replica.verdict("bp_" + repeated("A", 22)) == "unknown");
    CHECK(replica.hasher.argon2Calls() == 0);

    std::vector<std::future<std::string>> answers(30);
    std::ranges::generate(answers, [&] { return replica.start(key.plaintext); });
    CHECK(std::ranges::all_of(answers, [](auto& answer) { return answer.get() == "valid"; }));
    CHECK(replica.verdict(wrongSecret(key.plaintext)) == "unknown");
    revoke(records, key);
    CHECK(replica.verdict(key.plaintext) == "revoked");
    CHECK(replica.hasher.argon2Calls() == 1);
}

TEST_CASE("stored fingerprints make a restart warm, and a new secret costs one call", "[core][concurrent]") {
    Records records(EACH_STORE);
    const MintedKey key = issue(records);
    const auto callsWith = [&](const std::string& secret) {
        Replica replica(records, {.cost = cheapCost, .verifySecret = secret});
        CHECK(replica.verdict(key.plaintext) == "valid");
        CHECK(replica.verdict(wrongSecret(key.plaintext)) == "unknown");
        return replica.hasher.argon2Calls();
    };
    CHECK(callsWith("a verify secret for the tests") == 0);
    CHECK(callsWith("another secret") == 1);
    CHECK(callsWith("") == 1);
    CHECK(callsWith("another secret") == 0);
    CHECK_FALSE(KeyHasher({.cost = cheapCost}).mint().fingerprint);
}

TEST_CASE("a weak hash is upgraded once, and a strong one is left", "[core][concurrent]") {
    Records records(EACH_STORE);
    const MintedKey key = issue(records);
    const auto storedHash = [&] {
        return records.registry.read([&](const View& view) { return view.rows.keys().withIds({key.id}).front().hash; });
    };
    const EventId before = records.headId();
    {
        Replica stronger(records, {.cost = {2, 128, 4}});
        CHECK(stronger.verdict(key.plaintext) == "valid");
        CHECK(eventually([&] { return storedHash().starts_with("argon2id,t=2,m=128,p=4|"); }));
        CHECK(stronger.verdict(key.plaintext) == "valid");
    }
    CHECK(Replica(records).verdict(key.plaintext) == "valid");
    CHECK(storedHash().starts_with("argon2id,t=2,m=128,p=4|"));
    CHECK(records.headId() == before + 1);
}

TEST_CASE("the cache keeps to its size", "[core][concurrent]") {
    Records records(StoreKind::memory);
    Replica replica(records, {.cost = cheapCost}, {.cacheKeys = 5});
    for (int count = 0; count < 30; ++count) {
        CHECK(replica.verdict(issue(records).plaintext) == "valid");
    }
    CHECK(replica.verifier.cachedKeys() == 5);
}

TEST_CASE("without its store a server says unavailable, unless it was told to go on for a while",
          "[core][concurrent]") {
    Records records(StoreKind::memory);
    const MintedKey known = issue(records);
    const MintedKey unseen = issue(records);
    const Duration staleFor = GENERATE(Duration(0), Duration(1h));
    Replica replica(records, {.cost = cheapCost}, {.staleFor = staleFor});
    replica.warmUp(known.plaintext);

    replica.store.away = true;
    REQUIRE(eventually(
        [&] { return replica.verdict(unseen.plaintext.substr(0, 10) + repeated("_", 15)) == "unavailable"; }));
    revoke(records, known);
    CHECK(replica.verdict(known.plaintext) == (staleFor > 0s ? "valid" : "unavailable"));
    CHECK(replica.verdict(unseen.plaintext) == "unavailable");
    records.clock.sleep(1h);
    CHECK(replica.verdict(known.plaintext) == "unavailable");
    replica.store.away = false;
    CHECK(eventually([&] { return replica.verdict(known.plaintext) == "revoked"; }));
}

TEST_CASE("a log that went backwards or another way empties the cache", "[core][concurrent]") {
    Records records(StoreKind::memory);
    Records other(StoreKind::memory);
    const MintedKey key = issue(records);
    for (int extra = GENERATE(0, 1, 2); extra > 0; --extra) {
        issue(other);
    }
    Replica replica(records);
    CHECK(replica.verdict(key.plaintext) == "valid");
    replica.store.target = other.store.get();
    CHECK(eventually([&] { return replica.verdict(key.plaintext) == "unknown"; }));
}

TEST_CASE("rows edited by hand are noticed", "[core][concurrent]") {
    Records records(StoreKind::postgres);
    const MintedKey key = issue(records);
    Replica replica(records, {.cost = cheapCost, .verifySecret = "a verify secret for the tests"});
    const std::vector<std::pair<std::string, std::string>> edits{
        {"SELECT 1", "valid"},
        {"UPDATE tenantctl.tenants SET status = 'frozen'", "tenant_inactive"},
        {"BEGIN; SET LOCAL session_replication_role = replica; UPDATE tenantctl.api_keys SET revoked_at = 'infinity'; "
         "COMMIT",
         "revoked"},
        {"UPDATE tenantctl.api_keys SET hash = '" + records.hasher.hash("another") + "'", "unknown"}};
    for (const auto& edit : edits) {
        runSql(edit.first);
        CHECK(eventually([&] { return replica.verdict(key.plaintext) == edit.second; }));
    }
}

TEST_CASE("a store knows whether it is still at a version", "[core]") {
    Records records(EACH_STORE);
    const auto version = [&] { return records.registry.read([](const View& view) { return view.rows.version(); }); };
    const StoreVersion before = version();
    CHECK(records.store->isStillAt(before));
    issue(records);
    CHECK_FALSE(records.store->isStillAt(before));
    CHECK(records.store->isStillAt(version()));
}

TEST_CASE("a store's news leave out a change that has not been committed", "[core][concurrent]") {
    Records records(EACH_STORE);
    const MintedKey key = issue(records);
    const StoreVersion before = records.store->newsSince({}).version;
    std::future<StoreNews> news;
    const auto revokeAndFail = [&](Change& change) {
        revokeKey(change, key.id);
        news = std::async(std::launch::async, [&] { return records.store->newsSince(before); });
        news.wait_for(200ms); // A store may as well answer only when this change is over.
        throw Error(ErrorCode::conflict, "rolled back");
    };
    CHECK_THROWS_AS(records.write(revokeAndFail), Error);
    CHECK(news.get().notices.empty());
}

} // namespace tenantctl::test
