#include "core/runtime/turnstile.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/stores.hpp"

#include <thread>

namespace tenantctl::test {

TEST_CASE("a turnstile lets nobody overtake those who wait", "[core][concurrent]") {
    Turnstile turnstile(1);
    std::string order;
    const auto pass = [&](char name) {
        const Turnstile::Pass inside = turnstile.enter();
        order += name;
    };
    Turnstile::Pass first = turnstile.enter();
    std::vector<std::jthread> waiters;
    for (const char name : {'a', 'b', 'c'}) {
        waiters.emplace_back(pass, name);
        REQUIRE(eventually([&] { return turnstile.waiting() == waiters.size(); }));
    }
    first.reset();
    pass('z');
    CHECK(order == "abcz");
}

TEST_CASE("whoever gives up at a turnstile leaves the line", "[core]") {
    Turnstile turnstile(1);
    const Turnstile::Pass inside = turnstile.enter();
    CHECK(turnstile.enter([] { return false; }) == nullptr);
    CHECK(turnstile.waiting() == 0);
}

} // namespace tenantctl::test
