#include "core/model/actions.hpp"
#include "tests/conformance/subject.hpp"

namespace tenantctl::test::conformance {
namespace {

ErasureScope wholeTenant(TenantId id) {
    return {.tenantId = id, .targetIds = {id.str()}};
}

/// One row in each of the four tables of counts.
void count(Transaction& rows, TenantId id) {
    const Counter counter{.name = {.tenantId = id, .meter = "requests", .window = Window::total()}};
    UsageCount usage{.group = {.time = noon, .tenantId = id, .outcome = "valid", .meter = "requests"}, .verifies = 1};
    rows.counters().debit({{.counter = counter, .amount = 1, .needed = 1}});
    rows.counters().markReached({{counter, std::nullopt, 1}});
    rows.usage().add(UsageLedger::tenantHours, {usage});
    usage.group.keyId = KeyId::random();
    rows.usage().add(UsageLedger::keyDays, {usage});
}

TEST_CASE("a store finds the events of an actor or a tenant, and leaves only their remainders", "[conformance]") {
    const Subject subject(EACH_STORE);
    const AuditEvent own{.origin = Origin::client,
                         .action = "a",
                         .tenantId = subject.ann.id,
                         .actorId = "me",
                         .metadata = "{}",
                         .userAgent = "curl"};
    subject.append({own,
                    {.action = "b", .caller = "me"},
                    {.action = "c", .targetId = subject.ann.id.str()},
                    {.action = actions::auditErased, .metadata = R"({"remainders":{"1":""}})"}});
    subject.runAsOwner([&](Transaction& rows) {
        CHECK(rows.events().erasure().isPermitted());
        CHECK(each(rows.events().erasure().find({.actorId = "me"}, {1, 9}, 9), &AuditEvent::id) == "1 2");
        CHECK(each(rows.events().erasure().find(wholeTenant(subject.ann.id), {1, 9}, 9), &AuditEvent::id) == "1 3");
        const AuditEvent whole = rows.events().list({}, Order::asc, 1).at(0);
        rows.events().erasure().erase({1}, 4);
        const AuditEvent left = rows.events().list({}, Order::asc, 1).at(0);
        CHECK(differences(left, whole) == "tenant_id actor_id metadata user_agent");
        CHECK(left.erasedBy == 4);
        CHECK(rows.events().erasure().stillWhole({1, 2, 9}) == std::vector<EventId>{2});
    });
}

TEST_CASE("a store removes a tenant's counts and stored answers, and no other's", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.run([&](Transaction& rows) {
        for (const Tenant& tenant : {subject.ann, subject.bob}) {
            count(rows, tenant.id);
            rows.replays().put(
                {.caller = "me", .key = tenant.slug, .status = 201, .body = "{}", .tenants = {tenant.id}});
        }
    });
    subject.runAsOwner([&](Transaction& rows) {
        const ErasureScope scope = wholeTenant(subject.ann.id);
        CHECK(each(rows.events().erasure().findReplays(scope, {}, 9), &Replay::key) == "ann");
        CHECK(rows.events().erasure().countCopies(scope).counts == 4);
        const ErasedCopies removed = rows.events().erasure().removeCopies(scope);
        CHECK(std::pair(removed.counts, removed.replays) == std::pair(4L, 1L));
        CHECK(rows.events().erasure().countCopies(scope).counts == 0);
        CHECK(rows.events().erasure().countCopies(wholeTenant(subject.bob.id)).counts == 4);
    });
}

TEST_CASE("erasing a tenant leaves no last use of its tokens", "[conformance]") {
    const Subject subject(EACH_STORE);
    const OperatorToken ofAnn{.id = TokenId::random(), .name = "a", .roles = {Role::read}, .tenantId = subject.ann.id};
    const OperatorToken ours{.id = TokenId::random(), .name = "b", .roles = {Role::read}, .hash = sha256("b")};
    subject.runAsOwner([&](Transaction& rows) {
        rows.tokens().put(ofAnn);
        rows.tokens().put(ours);
        rows.tokens().noteUses({{ofAnn.id, noon}, {ours.id, noon}});
        rows.tenants().remove(subject.ann.id);
        rows.events().erasure().removeCopies(wholeTenant(subject.ann.id));
        CHECK(rows.tokens().lastUses() == TokenUses{{ours.id, noon}});
    });
}

TEST_CASE("a store takes no new counts of an erased tenant, unless it is back", "[conformance]") {
    const Subject subject(EACH_STORE);
    const TenantId gone = TenantId::random();
    subject.runAsOwner([&](Transaction& rows) {
        rows.events().erasure().refuseCounts(gone);
        rows.events().erasure().refuseCounts(subject.ann.id);
        CHECK(rows.events().erasure().countWriters().empty());
    });
    subject.run([&](Transaction& rows) {
        count(rows, gone);
        count(rows, subject.ann.id);
        CHECK(rows.events().erasure().countCopies(wholeTenant(gone)).counts == 0);
        CHECK(rows.events().erasure().countCopies(wholeTenant(subject.ann.id)).counts == 4);
    });
}

TEST_CASE("a store takes an actor from its keys, and removes the user tokens that it holds or issued",
          "[conformance]") {
    const Subject subject(EACH_STORE);
    const ApiKey key = subject.addKey(subject.ann.id, "bp_a", {.createdBy = "user:me"});
    subject.addKey(subject.ann.id, "bp_b", {.createdBy = "user:you"});
    subject.runAsOwner([&](Transaction& rows) {
        for (const auto& [user, issuer] :
             {std::pair("user:me", "shop"), {"user:you", "user:me"}, {"user:you", "shop"}}) {
            rows.userTokens().insert({TokenId::random(), subject.bob.id, user, "", {Role::read}, {}, issuer, noon});
        }
        const ErasureScope scope{.actorId = "user:me"};
        const ErasedCopies counted = rows.events().erasure().countCopies(scope);
        CHECK(std::pair(counted.keys, counted.userTokens) == std::pair(1L, 2L));
        const ActorsCredentials found = rows.events().erasure().findCredentials(scope, 9);
        CHECK(found.tenants == std::vector{subject.ann.id, subject.bob.id, subject.bob.id});
        const ErasedCopies removed = rows.events().erasure().removeActorFrom(found);
        CHECK(std::pair(removed.keys, removed.userTokens) == std::pair(1L, 2L));
        CHECK(differences(rows.keys().withIds({key.id}).at(0).key, key) == "created_by");
        CHECK(each(rows.userTokens().list({}), &UserToken::issuedBy) == "shop");
    });
}

TEST_CASE("a store knows which of the projects that a tenant's events name are another's", "[conformance]") {
    const Subject subject(EACH_STORE);
    const ProjectId own = ProjectId::random();
    const ProjectId stored = ProjectId::random();
    const ProjectId logged = ProjectId::random();
    subject.append({{.action = "project.created", .tenantId = subject.bob.id, .projectId = logged}});
    for (const ProjectId project : {own, stored, logged}) {
        subject.append({{.origin = Origin::client, .action = "a", .tenantId = subject.ann.id, .projectId = project}});
    }
    subject.run([&](Transaction& rows) {
        rows.projects().insert({{stored, subject.bob.id, "web", "Web", noon}});
        CHECK(rows.events().erasure().projectsNamedBy(subject.ann.id) == std::vector{own});
    });
}

TEST_CASE("a store names each other spelling of an actor once, also under sudo", "[conformance]") {
    const Subject subject(EACH_STORE);
    for (const char* actor : {"ann", "Ann", "Ann", "root (sudo by ann)", "anna"}) {
        subject.append({{.action = "a", .actorId = actor}});
    }
    subject.run([&](Transaction& rows) {
        auto people = rows.events().erasure().peopleSpeltAs({"ann"}, {.actorId = "ann"}, {1, 9});
        std::ranges::sort(people);
        CHECK(people == std::vector<std::string>{"Ann", "root (sudo by ann)"});
    });
}

} // namespace
} // namespace tenantctl::test::conformance
