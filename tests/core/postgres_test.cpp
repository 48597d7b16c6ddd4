#include "core/store/postgres/migrations.hpp"
#include "core/tenants/tenants.hpp"
#include "tests/support/harness.hpp"

#include <future>

namespace tenantctl::test {

TEST_CASE("the test database really has awkward defaults", "[core]") {
    const Records records(StoreKind::postgres);
    CHECK(runSql("SELECT created_at FROM tenantctl.tenants") == "10.01.2026 21:00:00 JST");
}

TEST_CASE("a failed audit insert rolls the change back, and fails no other event", "[core][concurrent]") {
    const Harness api(StoreKind::postgres);
    runSql("ALTER TABLE tenantctl.audit_events ADD CHECK (action <> 'tenant.canceled')");
    const EventId before = api.headId();
    CHECK(api.post("/v1/tenants/" + api.acme.str() + "/cancel").outcome() ==
          "500 internal: the server failed; its log has the cause");
    CHECK(api.get("/v1/tenants/by-slug/acme")["status"] == "trial");

    const auto replies = api.together(20, [&](std::size_t index) {
        return api.post("/v1/audit", index == 10 ? R"({"action":"tenant.canceled"})" : R"({"action":"a"})");
    });
    CHECK(countWithStatus(replies, 201) == 19);
    CHECK(api.get("/v1/audit/verify")["events"] == before + 19);
}

TEST_CASE("work that throws after its events are stored leaves nothing", "[core]") {
    const Records records(EACH_STORE);
    const EventId before = records.headId();
    CHECK(errorOf([&] {
              records.write([&](Change& change) {
                  archiveTenant(change, records.acme);
                  deleteTenant(change, records.acme);
                  change.seal();
                  throw Error(ErrorCode::conflict, "late");
              });
          }) == "late");
    CHECK(records.headId() == before);
    CHECK(records.registry.read([&](const View& view) { return getTenant(view, records.acme).status; }) ==
          TenantStatus::trial);
}

TEST_CASE("the database refuses to rewrite the log", "[core]") {
    const Harness api(StoreKind::postgres);
    api.post("/v1/audit", R"({"action":"audit.pruned","metadata":{"through_id":2}})");
    for (const char* statement :
         {"UPDATE tenantctl.audit_events SET action = 'x'", "DELETE FROM tenantctl.audit_events WHERE id = 1",
          "DELETE FROM tenantctl.audit_events", "TRUNCATE tenantctl.audit_events",
          "DELETE FROM tenantctl.audit_head"}) {
        CHECK(errorOf([&] { runSql(statement); }) == Having{"append-only"});
    }
}

TEST_CASE("a host with a fast clock cannot push the chain into the future", "[core]") {
    Harness api(StoreKind::postgres);
    api.clock.set(Clock().now() + 1000h);
    CHECK(at(api.post("/v1/audit", R"({"action":"a"})")["created_at"].text()) < Clock().now() + 2min);
}

TEST_CASE("the pool replaces lost connections unnoticed", "[core][direct]") {
    const Harness api(StoreKind::postgres);
    api.together(8, [&](std::size_t) { return api.get("/v1/tenants"); });
    runSql("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = current_database() AND pid <> "
           "pg_backend_pid()");
    CHECK(api.post("/v1/tenants", R"({"slug":"abc","name":"A"})").status == 201);
    CHECK(api.get("/readyz").status == 200);
}

TEST_CASE("eight migrators at once apply each migration once", "[core][concurrent]") {
    runSql("DROP SCHEMA IF EXISTS tenantctl CASCADE");
    postgres::PostgresStore store(databaseUrl(), 8);
    CHECK(errorOf([&] { store.read(Pace::normal, [](Transaction&) {}); }) == Having{"has no tenantctl schema yet"});
    std::vector<std::future<std::int64_t>> migrators(8);
    std::ranges::generate(migrators, [&] {
        return std::async(std::launch::async, [&] { return std::ssize(postgres::migrate(store)); });
    });
    std::int64_t applied = 0;
    for (auto& migrator : migrators) {
        applied += migrator.get();
    }
    CHECK(applied == postgres::latestSchemaVersion());
    runSql("INSERT INTO tenantctl.migrations VALUES (999, 'later', now())");
    CHECK(errorOf([&] { postgres::migrate(store); }) == Having{"schema version 999, which is newer"});
}

} // namespace tenantctl::test
