#include "core/keys/keys.hpp"
#include "serve/service.hpp"
#include "tests/support/harness.hpp"

#include <future>

namespace tenantctl::test {
namespace {

/// Whoever sleeps on it sleeps until the test says that the time has passed.
class HeldClock final : public Clock {
public:
    [[nodiscard]] Duration uptime() const override { return {}; }

    void sleep(Duration duration) const override {
        longestSleep = std::max(longestSleep.load(), duration);
        ++sleepers;
        passed.wait(false);
    }

    void pass() {
        passed = true;
        passed.notify_all();
    }

    mutable std::atomic<int> sleepers = 0;
    mutable std::atomic<Duration> longestSleep{};
    std::atomic<bool> passed = false;
};

TEST_CASE("revokes commit while earlier ones wait out the lease, and one thread waits for all", "[api][concurrent]") {
    constexpr std::size_t count = 40;
    Records records(EACH_STORE);
    std::vector<KeyId> ids;
    for (std::size_t index = 0; index < count; ++index) {
        const MintedKey minted = records.hasher.mint();
        records.write([&](Change& change) { issueKey(change, {.tenantId = records.acme, .name = "k"}, minted); });
        ids.push_back(minted.id);
    }
    HeldClock clock;
    const Registry registry(*records.store, clock);
    Log log({.write = [](std::string_view /*lines*/) {}});
    const Service service(registry, records.hasher, log, {.listen = {"127.0.0.1", 0}}, {});

    std::atomic<std::size_t> answered = 0;
    std::vector<std::future<int>> statuses;
    statuses.reserve(count);
    for (const KeyId id : ids) {
        statuses.push_back(std::async(std::launch::async, [&, id] {
            Client client(service.address().port);
            client.send("DELETE /v1/api-keys/" + id.str() + " HTTP/1.1\r\nHost: localhost\r\n\r\n");
            const int status = client.receive().status;
            ++answered;
            return status;
        }));
    }
    const auto unrevoked = [&](const View& view) { return unrevokedKeys(view, records.acme); };
    CHECK(eventually([&] { return records.registry.read(unrevoked).empty() && clock.sleepers > 0; }));
    CHECK(clock.sleepers == 1);
    CHECK(clock.longestSleep.load() == leaseWait);
    CHECK(answered == 0);
    clock.pass();
    for (auto& status : statuses) {
        CHECK(status.get() == 204);
    }
}

} // namespace
} // namespace tenantctl::test
