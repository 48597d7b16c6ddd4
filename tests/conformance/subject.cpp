#include "tests/conformance/subject.hpp"

#include "core/store/postgres/postgres_store.hpp"
#include "core/store/postgres/schema.hpp"

namespace tenantctl::test::conformance {
namespace {

Tenant tenantCalled(const std::string& slug) {
    return {
        .id = TenantId::random(), .slug = slug, .name = slug, .plan = "starter", .createdAt = noon, .updatedAt = noon};
}

void grantServersNeeds() {
    std::string statements = "DO $$ BEGIN CREATE ROLE conforming_server; EXCEPTION WHEN duplicate_object THEN END $$; "
                             "GRANT USAGE ON SCHEMA tenantctl TO conforming_server";
    for (const postgres::schema::Table& table : postgres::schema::tables) {
        for (const std::string& privilege : split(table.serverNeeds, " ")) {
            appendAll(statements, "; GRANT ", privilege, " ON tenantctl.", table.name, " TO conforming_server");
        }
    }
    runSql(statements);
}

} // namespace

Subject::Subject(StoreKind kind)
    : store(freshStore(kind)), ann(tenantCalled("ann")), bob(tenantCalled("bob")), kind_(kind) {
    UNSCOPED_INFO("on the store " << (kind == StoreKind::memory ? "memory" : "postgres"));
    if (kind == StoreKind::postgres) {
        grantServersNeeds();
    }
    run([&](Transaction& rows) { rows.tenants().put({bob, ann}); });
}

void Subject::run(const Store::Work& work) const {
    if (kind_ == StoreKind::memory) {
        runAsOwner(work);
        return;
    }
    using postgres::Access;
    dynamic_cast<postgres::PostgresStore&>(*store).transact(Access::write, Pace::normal, [&](postgres::Connection& db) {
        db.runScript("SET LOCAL ROLE conforming_server");
        postgres::withTables(db, Access::write, work);
    });
}

ApiKey Subject::addKey(TenantId tenant, const std::string& prefix, ApiKey key) const {
    key.id = KeyId::random();
    key.tenantId = tenant;
    key.name = key.prefix = prefix;
    key.createdAt = noon;
    run([&](Transaction& rows) {
        rows.keys().insert({{key, "hash of " + prefix, std::nullopt}});
        key.sequence = rows.keys().withIds({key.id}).at(0).key.sequence;
    });
    return key;
}

void Subject::append(const std::vector<AuditEvent>& events) const {
    TestClock clock;
    const Actor nobody;
    run([&](Transaction& rows) {
        Change change(rows, clock, nobody);
        for (const AuditEvent& event : events) {
            change.submit(event);
        }
        change.seal();
    });
}

} // namespace tenantctl::test::conformance
