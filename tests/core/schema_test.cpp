#include "core/store/postgres/schema.hpp"
#include "tests/support/harness.hpp"

#include <algorithm>

namespace tenantctl::test {
namespace {

namespace schema = postgres::schema;

template <class Matches> std::string declaredTables(Matches matches) {
    std::vector<std::string> names;
    for (const schema::Table& table : schema::tables) {
        if (matches(table)) {
            names.emplace_back(table.name);
        }
    }
    std::ranges::sort(names);
    return join(names, " ");
}

/// The condition sees each table's row of `pg_class` as `own`.
std::string realTables(const std::string& condition) {
    return runSql("SELECT string_agg(relname, ' ' ORDER BY relname) FROM pg_class AS own "
                  "WHERE relnamespace = 'tenantctl'::regnamespace AND relkind IN ('r', 'p') AND " +
                  condition);
}

std::string havingTrigger(const std::string& condition) {
    return realTables("EXISTS (SELECT FROM pg_trigger WHERE tgrelid = own.oid AND " + condition + ")");
}

TEST_CASE("the list of tables is the real schema's", "[core][schema]") {
    const auto store = freshStore(StoreKind::postgres);
    CHECK(realTables("true") == declaredTables([](const schema::Table& /*table*/) { return true; }));
}

TEST_CASE("a cached table posts notices and counts other programs' edits, and no other does", "[core][schema]") {
    const auto store = freshStore(StoreKind::postgres);
    const std::string cached =
        declaredTables([](const schema::Table& table) { return table.caching == schema::cached; });
    CHECK(havingTrigger("tgname = 'manual_edits_are_counted'") == cached);
    CHECK(havingTrigger("'changed' IN (tgoldtable, tgnewtable)") == cached);
}

TEST_CASE("the tables that go with a tenant have the foreign keys for it", "[core][schema]") {
    const auto store = freshStore(StoreKind::postgres);
    CHECK(realTables("own.oid IN (WITH RECURSIVE gone (id) AS (SELECT 'tenantctl.tenants'::regclass::oid UNION "
                     "SELECT conrelid FROM pg_constraint JOIN gone ON confrelid = id WHERE confdeltype = 'c') "
                     "SELECT id FROM gone)") ==
          declaredTables([](const schema::Table& table) { return table.ofTenant == schema::deleted; }));
}

TEST_CASE("a table of counts takes none for an erased tenant", "[core][schema]") {
    const auto store = freshStore(StoreKind::postgres);
    CHECK(havingTrigger("tgname = 'erased_tenants_stay_erased'") ==
          declaredTables([](const schema::Table& table) { return table.ofTenant == schema::counts; }));
}

TEST_CASE("each table that leads to a tenant is erased and is in its export", "[core][schema]") {
    const Harness api(StoreKind::postgres);
    api.call("PUT", "/v1/features/" + api.acme.str() + "/sso", R"({"value":true})");
    api.call("PUT", "/v1/slots/" + api.acme.str() + "/seats/ada");
    api.post("/v1/usage", R"({"tenant":"acme","id":"a","use":{"tokens":1}})");
    api.post("/v1/credits", forTenant(api.acme.str(), R"("meter":"tokens","amount":1)"));
    api.registry.writeUnlogged([&](const View& view) {
        view.rows.statements().put(
            {{.tenantId = api.acme, .body = toJson(StatementBody{.plan = "pro"}).dump(), .eventId = 1}});
        view.rows.stripe().putOverage({{.tenantId = api.acme, .meter = "tokens"}});
    });
    const Json exported = api.get("/v1/tenants/" + api.acme.str() + "/export").json;
    CHECK(realTables("(relname = 'tenants' OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = own.oid "
                     "AND attname IN ('tenant_id', 'tenants', 'project_id', 'key_id', 'token_id')))") ==
          declaredTables([&](const schema::Table& table) {
              return table.ofTenant != schema::none && exported.find(table.exportedIn) != nullptr;
          }));
}

} // namespace
} // namespace tenantctl::test
