#include "tests/conformance/subject.hpp"

namespace tenantctl::test::conformance {
namespace {

Counter counterOfTenant(TenantId id, const std::string& meter = "requests") {
    return {.name = {.tenantId = id, .meter = meter, .window = Window::total()}};
}

UsageCount countOfTenant(TenantId id, Instant time) {
    return {.group = {.time = time, .tenantId = id, .outcome = "valid", .meter = "requests"}, .verifies = 1, .used = 3};
}

TEST_CASE("a store finds limits by id and by subject", "[conformance]") {
    const Subject subject(EACH_STORE);
    const Limit ofPlan{.id = LimitId::random(), .plan = "starter", .meter = "plan", .amount = 1};
    Limit own{.id = LimitId::random(), .tenantId = subject.ann.id, .meter = "own", .amount = 2};
    subject.run([&](Transaction& rows) {
        rows.limits().put({ofPlan, own});
        own.amount = own.added = 5;
        rows.limits().put({own});
        CHECK(rows.limits().find(own.id) == own);
        CHECK(each(rows.limits().ofSubjects({subject.ann.id}, {"other"}), &Limit::meter) == "own");
        CHECK(each(rows.limits().ofSubjects({subject.bob.id}, {"starter"}), &Limit::meter) == "plan");
        CHECK(rows.limits().list({.afterId = std::min(own.id, ofPlan.id)}, 9).at(0).id == std::max(own.id, ofPlan.id));
        rows.limits().remove(own.id);
        CHECK(rows.limits().list({}, 9) == std::vector{ofPlan});
    });
}

TEST_CASE("a store follows a line of rotations, and knows nothing of a key that is not there", "[conformance]") {
    const Subject subject(EACH_STORE);
    const KeyId newest = subject.addKey(subject.ann.id, "bp_c").id;
    const KeyId middle = subject.addKey(subject.ann.id, "bp_b", {.replacedBy = newest}).id;
    const KeyId first = subject.addKey(subject.ann.id, "bp_a", {.replacedBy = middle}).id;
    const Limit limit{.id = LimitId::random(), .tenantId = subject.ann.id, .keyId = first, .meter = "m", .amount = 1};
    subject.run([&](Transaction& rows) {
        using Ends = std::unordered_map<KeyId, KeyId>;
        rows.limits().put({limit});
        CHECK(rows.limits().firstKeys({newest, KeyId::random()}) == Ends{{newest, first}});
        CHECK(rows.limits().newestKeys({first, KeyId::random()}) == Ends{{first, newest}});
        CHECK(rows.limits().ofKeys({newest, newest}).at(newest) == std::vector{limit});
        CHECK(rows.limits().ofSubjects({subject.ann.id}, {}).empty());
        CHECK(rows.limits().list({.keysOfTenant = subject.ann.id}, 9) == std::vector{limit});
    });
}

TEST_CASE("a store debits a counter up to its amount, as 1.1.0 asks", "[conformance]") {
    const Subject subject(EACH_STORE);
    const Counter counter = counterOfTenant(subject.ann.id);
    CHECK(subject.store->debit({{.counter = counter, .amount = 10, .needed = 7}}).at(0).granted == 7);
    subject.run([&](Transaction& rows) {
        CHECK(rows.counters().debit({{.counter = counter, .amount = 10, .needed = 7}}).at(0).granted == 3);
        CHECK(rows.counters().taken({counterOfTenant(subject.bob.id), counter}) == std::vector<std::int64_t>{0, 10});
        CHECK(rows.counters().ofTenant(subject.ann.id) == std::map<Counter, std::int64_t>{{counter, 10}});
    });
}

TEST_CASE("a store removes the counters that are old, and those without end whose tenant has gone", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.run([&](Transaction& rows) {
        for (const TenantId id : {subject.ann.id, TenantId::random()}) {
            rows.counters().debit({{.counter = counterOfTenant(id, "a"), .amount = 1, .needed = 1},
                                   {.counter = counterOfTenant(id, "b"), .keptUntil = noon, .amount = 1, .needed = 1}});
        }
        CHECK(rows.counters().removeOrphans(9) == 1);
        CHECK(rows.counters().removeOld(noon, 9) == 0);
        CHECK(rows.counters().removeOld(noon + 1s, 9) == 2);
        CHECK(rows.counters().ofTenant(subject.ann.id).size() == 1);
    });
}

TEST_CASE("a store adds usage up, until it is old", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.run([&](Transaction& rows) {
        const UsageQuery all{.until = noon + 24h};
        rows.usage().add(UsageLedger::tenantHours, {countOfTenant(subject.ann.id, noon)});
        rows.usage().add(UsageLedger::tenantHours,
                         {countOfTenant(subject.ann.id, noon), countOfTenant(subject.ann.id, noon + 1h)});
        CHECK(each(rows.usage().sum(all, 9), &UsageCount::used) == "9");
        CHECK(rows.usage().tryLock(UsageLedger::tenantHours, {countOfTenant(subject.ann.id, noon)}).empty());
        CHECK(rows.usage().removeBefore(noon + 1h, 9) == 1);
        CHECK(each(rows.usage().sum(all, 9), &UsageCount::used) == "3");
    });
}

TEST_CASE("a store keeps the names of a deleted tenant and its keys, until it is erased", "[conformance]") {
    const Subject subject(EACH_STORE);
    const UsageOwner tenant{subject.ann.id, {}};
    const UsageOwner key{subject.ann.id, subject.addKey(subject.ann.id, "bp_a").id};
    subject.run([&](Transaction& rows) {
        rows.tenants().remove(subject.ann.id);
        CHECK(rows.usage().deletedNames({tenant, key, {subject.bob.id, {}}}) ==
              std::map<UsageOwner, std::string>{{tenant, "ann"}, {key, "bp_a"}});
    });
    subject.runAsOwner([&](Transaction& rows) {
        rows.events().erasure().removeCopies({.tenantId = subject.ann.id});
        CHECK(rows.usage().deletedNames({tenant, key}).empty());
    });
}

TEST_CASE("a store takes a writer's batch once, until it forgets the writer", "[conformance]") {
    const Subject subject(EACH_STORE);
    const UsageWriterId writer = UsageWriterId::random();
    subject.run([&](Transaction& rows) {
        CHECK(rows.usage().claimBatch(writer, 2, noon));
        CHECK_FALSE(rows.usage().claimBatch(writer, 2, noon));
        rows.usage().forgetWritersBefore(noon + 1s);
        CHECK(rows.usage().claimBatch(writer, 1, noon));
    });
}

} // namespace
} // namespace tenantctl::test::conformance
