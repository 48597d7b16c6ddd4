#include "core/runtime/fair_queue.hpp"
#include "tests/support/catch.hpp"

namespace tenantctl::test {

TEST_CASE("tenants take turns in a fair queue, each in its own order", "[core][runtime]") {
    FairQueue<int> queue;
    const TenantId many = TenantId::random();
    for (const int item : {1, 2, 3, 4}) {
        queue.push(many, item);
    }
    queue.push(TenantId::random(), 10);
    CHECK(queue.pop(3) == std::vector{1, 10, 2});
    CHECK(queue.pop(9) == std::vector{3, 4});
    CHECK(queue.tenants() == 0);
}

TEST_CASE("tenants that fill a fair queue leave room for a newcomer", "[core][runtime]") {
    FairQueue<int> queue(1000);
    for (const std::size_t filled : {500U, 750U, 875U}) {
        for (const TenantId flooding = TenantId::random(); queue.hasRoomFor(flooding);) {
            queue.push(flooding, 0);
        }
        CHECK(queue.size() == filled);
    }
}

TEST_CASE("an item that goes back into a fair queue waits for its tenant's next turn", "[core][runtime]") {
    FairQueue<int> queue;
    const TenantId tenant = TenantId::random();
    queue.push(tenant, 1);
    queue.push(tenant, 2);
    queue.giveTurn([&](int item) {
        queue.push(tenant, item + 10);
        return true;
    });
    CHECK(queue.tenants() == 1);
    CHECK(queue.pop(9) == std::vector{11, 12});
}

} // namespace tenantctl::test
