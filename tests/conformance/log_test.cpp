#include "core/model/actions.hpp"
#include "tests/conformance/subject.hpp"

namespace tenantctl::test::conformance {
namespace {

Webhook webhookCalled(const std::string& name) {
    return {.id = WebhookId::random(),
            .name = name,
            .url = "https://example.com",
            .secrets = {.keyId = "k", .current = "s"},
            .revision = 1};
}

TEST_CASE("a store appends events after its head, and lists them", "[conformance]") {
    const Subject subject(EACH_STORE);
    const AuditEvent event{.id = 1,
                           .createdAt = noon,
                           .action = "a.one",
                           .tenantId = subject.ann.id,
                           .actorId = "me",
                           .metadata = R"({"b":1.50,"a":2})",
                           .hash = sha256("1")};
    subject.run([&](Transaction& rows) {
        CHECK(!rows.events().oldest());
        CHECK(rows.events().lockHead().head.id == 0);
        rows.events().append(std::vector{event});
        CHECK(rows.events().head().hash == event.hash);
        CHECK(differences(rows.events().list({}, Order::asc, 9).at(0), event).empty());
    });
    subject.append({{.action = "b.two"}, {.action = "a.three"}});
    subject.run([&](Transaction& rows) {
        CHECK(each(rows.events().list({.action = "a.*"}, Order::desc, 9), &AuditEvent::id) == "3 1");
        CHECK(each(rows.events().list({.afterId = 1}, Order::asc, 1), &AuditEvent::id) == "2");
        CHECK(rows.events().actionsStartingWith("a.", 9) == std::vector<std::string>{"a.one", "a.three"});
    });
}

TEST_CASE("events that were sent ahead are stored as they are, and so is an answer that quotes them", "[conformance]") {
    const Subject subject(EACH_STORE);
    const std::string large = R"({"text":"' \" \\ é )" + std::string(3000, 'x') + "\"}";
    const std::vector<AuditEvent> events{{.id = 1, .createdAt = noon, .action = "a", .metadata = large},
                                         {.id = 2, .createdAt = noon, .action = "b"},
                                         {.id = 3, .createdAt = noon, .action = "c", .metadata = "{}"}};
    const std::string answer = GENERATE_COPY("[" + large + R"(,"\\",{}])", large + "{}", "{}" + large);
    subject.run([&](Transaction& rows) {
        rows.events().sendAhead(events);
        rows.events().lockHead();
        rows.events().append(std::span(events).first(1));
        rows.events().append(std::span(events).last(2));
        rows.replays().put({.caller = "me", .key = "k", .body = answer, .createdAt = noon});
        CHECK(each(rows.events().list({}, Order::asc, 9), &AuditEvent::metadata) == large + "  {}");
        CHECK(rows.replays().find("me", "k").value().body == answer);
    });
}

TEST_CASE("a store lists the events that any of some choices takes", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.append({{.action = "a.one", .tenantId = subject.ann.id},
                    {.origin = Origin::client, .action = "a.two", .tenantId = subject.bob.id},
                    {.action = "b"}});
    subject.run([&](Transaction& rows) {
        const auto taken = [&](std::vector<EventChoice> anyOf) {
            return each(rows.events().list({.anyOf = std::move(anyOf)}, Order::asc, 9), &AuditEvent::id);
        };
        CHECK(taken({{.actions = {"a.*"}}}) == "1 2");
        CHECK(taken({{.actions = {"a", "*"}}}) == "1 2 3");
        CHECK(taken({{.origin = Origin::client}, {.actions = {"b"}}}) == "2 3");
        CHECK(taken({{.tenants = {subject.ann.id, TenantId{}}}}) == "1 3");
        CHECK(taken({{.exceptTenants = {subject.ann.id}}}) == "2 3");
    });
}

TEST_CASE("a store ends a stretch where it has looked at enough events, or into enough bytes", "[conformance]") {
    const Subject subject(EACH_STORE);
    const AuditEvent large{.action = "large", .metadata = R"({"text":")" + std::string(30'000, 'x') + "\"}"};
    subject.append({large, {.action = "small"}, large, large, {.action = "small"}});
    subject.run([&](Transaction& rows) {
        CHECK(rows.events().endOfStretch({}, {9, 50'000}) == 3);
        CHECK(rows.events().endOfStretch({.afterId = 1}, {9, 50'000}) == 4);
        CHECK(rows.events().endOfStretch({.changed = "name"}, {9, 50'000}) == 3);
        CHECK(rows.events().endOfStretch({.action = "none*"}, {2, 50'000}) == 2);
        CHECK(!rows.events().endOfStretch({.anyOf = {{.actions = {"small"}}}}, {9, 50'000}));
        CHECK(!rows.events().endOfStretch({.beforeId = 3}, {9, 50'000}));
    });
}

TEST_CASE("a store tallies what several endpoints are owed", "[conformance]") {
    const Subject subject(EACH_STORE);
    const TenantId ann = subject.ann.id;
    subject.append({{.action = "a.one", .tenantId = ann},
                    {.action = "b"},
                    {.action = "a.two", .tenantId = ann},
                    {.origin = Origin::client, .action = "a.three"}});
    subject.run([&](Transaction& rows) {
        const auto tallies = rows.events().tally({{.range = {2, 3}},
                                                  {.range = {1, 4}, .wanted = {Origin::registry, {}, {"a.*"}}},
                                                  {.range = {1, 4}, .wanted = {.tenants = {subject.bob.id}}},
                                                  {.range = {1, 4}, .lead = {3, {ann}, {1}}}});
        CHECK(each(tallies, &EventTally::count) == "2 2 0 2");
        CHECK(each(tallies, &EventTally::firstId) == "2 1  3");
        CHECK(tallies.front().firstAt == noon);
    });
}

TEST_CASE("a store counts events by a facet and over time", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.append({{.action = "b", .actorId = "me"}, {.action = "a"}, {.action = "c"}, {.action = "c"}});
    subject.run([&](Transaction& rows) {
        CHECK(each(rows.events().countBy({}, EventFacet::action, 2), &EventCount::value) == "c a");
        CHECK(each(rows.events().countBy({}, EventFacet::actor, 9), &EventCount::count) == "1");
        CHECK(rows.events().countOverTime({}, noon - 1h, 1h, 3) == std::vector<std::int64_t>{0, 4, 0});
        CHECK(rows.events().countOverTime({}, noon - 1h, 1h, 1) == std::vector<std::int64_t>{0});
    });
}

TEST_CASE("a store with a tree keeps its nodes, and the hashes of pruned events", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.append(
        {{.action = "a"}, {.action = "b"}, {.action = actions::auditPruned, .metadata = R"({"through_id":2})"}});
    std::vector<ChainLink> before;
    subject.run([&](Transaction& rows) {
        const StoredTree tree{.size = 3, .checkpoint = "signed", .checkpointsByKey = {"signed"}};
        CHECK(!rows.events().tree().find());
        rows.events().tree().put({});
        rows.events().tree().put(tree);
        CHECK(differences(rows.events().tree().find().value(), tree).empty());
        rows.events().tree().putNodes({{{8, 0}, sha256("node")}});
        CHECK(rows.events().tree().nodes({{8, 1}, {8, 0}}).at(0).hash == sha256("node"));
        before = rows.events().tree().links({1, 3});
    });
    subject.runAsOwner([&](Transaction& rows) {
        CHECK(rows.events().removeOldest(2, 1) == 1);
        CHECK(rows.events().oldest().value().id == 2);
        const auto hash = [](const ChainLink& link) { return toHex(link.hash); };
        CHECK(each(rows.events().tree().links({1, 9}), hash) == each(before, hash));
        CHECK(before.size() == 3);
    });
}

TEST_CASE("a store tells of a change to what servers cache, and of no mere addition", "[conformance]") {
    const Subject subject(EACH_STORE);
    const StoreVersion before = subject.store->newsSince({}).version;
    subject.addKey(subject.ann.id, "bp_a");
    CHECK(subject.store->isStillAt(before));
    subject.run([&](Transaction& rows) {
        CHECK_FALSE(rows.hasPostedNotices());
        rows.tenants().put({altered(subject.ann)});
        CHECK(rows.hasPostedNotices());
    });
    subject.store->read(Pace::normal, [&](Transaction& rows) {
        const Notice notice = rows.newsSince(before).notices.at(0);
        CHECK(notice.kind == Stale::tenant);
        CHECK(notice.names == std::vector{subject.ann.id.str()});
    });
}

TEST_CASE("a store keeps nothing of a transaction that fails", "[conformance]") {
    const Subject subject(EACH_STORE);
    const auto failing = [&](Transaction& rows) {
        rows.lockName("anything", Lock::exclusive);
        rows.tenants().remove(subject.ann.id);
        throw Error(ErrorCode::conflict, "no");
    };
    CHECK(errorOf([&] { subject.store->write(Pace::normal, failing); }) == "no");
    subject.run([&](Transaction& rows) { CHECK(rows.tenants().list({}, noon, 9).size() == 2); });
}

TEST_CASE("a store at rest answers, and has room for work", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.store->ping();
    subject.store->tend();
    CHECK(subject.store->connections().busy == 0);
    CHECK(subject.store->capacity().writes > 0);
    subject.run([](Transaction& rows) { CHECK(rows.storeTime().value_or(Clock().now()) > Clock().now() - 1h); });
}

TEST_CASE("a new store has its upgrade finished", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.run([](Transaction& rows) { CHECK(rows.isUpgradeFinished()); });
}

TEST_CASE("a store keeps webhooks in name order", "[conformance]") {
    const Subject subject(EACH_STORE);
    const Webhook one = webhookCalled("z");
    Webhook changed = altered(one);
    changed.name = one.name;
    changed.revision = 2;
    changed.order = DeliveryOrder::tenant;
    changed.delivery.lead = {9, {TenantId{}, subject.ann.id}, {3, 5}};
    changed.lease.holder = HolderId::random();
    subject.run([&](Transaction& rows) {
        rows.webhooks().put({one, webhookCalled("a")});
        rows.webhooks().put({changed});
        CHECK(each(rows.webhooks().all(), &Webhook::name) == "a z");
        CHECK(differences(rows.webhooks().lock(one.id).value(), changed).empty());
        CHECK(rows.webhooks().revisions().at(one.id) == 2);
        rows.webhooks().remove(one.id);
        CHECK(!rows.webhooks().lock(one.id));
    });
}

TEST_CASE("a store offers a server its own webhooks, and those that nobody holds or has paused", "[conformance]") {
    const Subject subject(EACH_STORE);
    const HolderId server = HolderId::random();
    subject.run([&](Transaction& rows) {
        const Instant now = rows.webhooks().leaseTime();
        std::vector all{webhookCalled("own"), webhookCalled("held"), webhookCalled("lapsed"), webhookCalled("paused")};
        all[0].lease = {server, now + 1h};
        all[1].lease = {HolderId::random(), now + 1h};
        all[2].lease = {HolderId::random(), now - 1s};
        all[3].pause = PauseReason::requested;
        rows.webhooks().put(all);
        auto offered = rows.webhooks().lockAvailable(server, {});
        std::ranges::sort(offered, {}, &Webhook::name);
        CHECK(each(offered, &Webhook::name) == "lapsed own");
    });
}

TEST_CASE("a server's one lease keeps all of its webhooks, until another server finds it lapsed", "[conformance]") {
    const Subject subject(EACH_STORE);
    const HolderId first = HolderId::random();
    const HolderId second = HolderId::random();
    subject.run([&](Transaction& rows) {
        const RenewedLease fresh = rows.webhooks().renewLease(first, 1h);
        CHECK(!fresh.coversEndpoints);
        Webhook idle = webhookCalled("idle");
        idle.lease = {first, fresh.storeTime - 1s};
        rows.webhooks().put({idle});
        CHECK(rows.webhooks().liveHolders() == std::vector{first});
        CHECK(rows.webhooks().lockAvailable(first, {idle.id}).empty());
        CHECK(rows.webhooks().lockAvailable(second, {}).empty());

        CHECK(rows.webhooks().renewLease(first, -1s).coversEndpoints);
        CHECK(rows.webhooks().liveHolders().empty());
        rows.webhooks().renewLease(second, 1h);
        CHECK(rows.webhooks().lockAvailable(second, {}).size() == 1);
        CHECK(!rows.webhooks().renewLease(first, 1h).coversEndpoints);
    });
}

} // namespace
} // namespace tenantctl::test::conformance
