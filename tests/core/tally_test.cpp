#include "core/metering/bounds.hpp"
#include "core/metering/tally.hpp"
#include "tests/support/harness.hpp"

namespace tenantctl::test {
namespace {

const Instant tallyNoon = at("2026-01-10T12:00:00Z");

void refuseMadeUpProducts(Tally& tally, TenantId tenant, std::size_t count, Instant time = tallyNoon) {
    for (std::size_t index = 0; index < count; ++index) {
        const std::string product = formatInstant(time) + std::to_string(index);
        tally.add({time, tenant, {}, product, "not_entitled", "requests", 0});
    }
}

std::map<std::string, std::int64_t> verifiesByProduct(Tally& tally, TenantId tenant) {
    std::map<std::string, std::int64_t> sums;
    for (const UsageCount& count : tally.take(UsageLedger::tenantHours, SIZE_MAX)) {
        if (count.group.tenantId == tenant) {
            sums[count.group.product] += count.verifies;
        }
    }
    return sums;
}

TEST_CASE("a flood of made-up names costs nobody the name of what they pay for", "[core][usage]") {
    Tally tally;
    const TenantId flooding = TenantId::random();
    const TenantId paying = GENERATE(true, false) ? flooding : TenantId::random();
    refuseMadeUpProducts(tally, flooding, 100'001);
    tally.add({tallyNoon, paying, {}, "analytics", "valid", "tokens", 5});
    CHECK(verifiesByProduct(tally, paying)["analytics"] == 1);
}

TEST_CASE("a tenant's names past its share are counted together, until the next hour", "[core][usage]") {
    Tally tally;
    const TenantId tenant = TenantId::random();
    refuseMadeUpProducts(tally, tenant, bounds::refusedTopicsOfTenant);
    CHECK(verifiesByProduct(tally, tenant).size() == bounds::refusedTopicsOfTenant);
    refuseMadeUpProducts(tally, tenant, bounds::refusedTopicsOfTenant + 7);
    CHECK(verifiesByProduct(tally, tenant)["(other)"] == 7);
    refuseMadeUpProducts(tally, tenant, 3, tallyNoon + 1h);
    CHECK(!verifiesByProduct(tally, tenant).contains("(other)"));
}

TEST_CASE("once all tenants together have many names, each still gets a few", "[core][usage]") {
    Tally tally(500);
    const TenantId late = TenantId::random();
    refuseMadeUpProducts(tally, TenantId::random(), 500);
    refuseMadeUpProducts(tally, late, 17);
    CHECK(verifiesByProduct(tally, late)["(other)"] == 7);
}

TEST_CASE("names are forgotten after their hour, but not while a count has them", "[core][usage]") {
    Tally tally;
    const TenantId tenant = TenantId::random();
    tally.add({tallyNoon, tenant, KeyId{{1}}, "early", "valid", "requests", 1});
    for (int hour = 1; hour <= 5; ++hour) {
        refuseMadeUpProducts(tally, tenant, 50, tallyNoon + hour * 1h);
        tally.take(UsageLedger::tenantHours, SIZE_MAX);
    }
    CHECK(tally.topics() == 51);
    CHECK(tally.take(UsageLedger::keyDays, 1).at(0).group.product == "early");
}

TEST_CASE("a tenant's counts do not wait behind the many of another", "[core][usage]") {
    Tally tally;
    const TenantId flooding = TenantId::random();
    const TenantId quiet = TenantId::random();
    for (int key = 0; key < 500; ++key) {
        tally.add({tallyNoon, flooding, KeyId::random(), std::to_string(key), "valid", "requests", 1});
    }
    tally.add({tallyNoon, quiet, KeyId::random(), "", "valid", "requests", 1});
    CHECK(tally.take(GENERATE(UsageLedger::tenantHours, UsageLedger::keyDays), 2).at(1).group.tenantId == quiet);
}

} // namespace
} // namespace tenantctl::test
