#include "tests/support/stores.hpp"

#include "core/store/memory/memory_store.hpp"
#include "core/store/postgres/local_cluster.hpp"
#include "core/store/postgres/migrations.hpp"
#include "core/store/postgres/url.hpp"

#include <fmt/format.h>
#include <unistd.h>

namespace tenantctl::test {
namespace {

class ThrowawayCluster {
public:
    ThrowawayCluster() : cluster_(directory_.path) { cluster_.start(); }
    ThrowawayCluster(const ThrowawayCluster&) = delete;
    ThrowawayCluster& operator=(const ThrowawayCluster&) = delete;
    ~ThrowawayCluster() { cluster_.stop(); }

    std::string url() { return cluster_.url(); }

private:
    TemporaryDirectory directory_;
    postgres::LocalCluster cluster_;
};

std::string awkwardDefaultsOf(const std::string& database) {
    return fmt::format(R"(DO $$ DECLARE setting text; BEGIN
    FOREACH setting IN ARRAY ARRAY['TimeZone = ''Asia/Tokyo''', 'DateStyle = ''German''', 'bytea_output = escape',
        'default_transaction_isolation = serializable', 'standard_conforming_strings = off', 'escape_string_warning = off',
        'synchronous_commit = off', 'client_min_messages = warning'] LOOP
        EXECUTE format('ALTER DATABASE %I SET %s', '{}', setting);
    END LOOP; END $$)",
                       database);
}

std::string runAt(const std::string& url, const std::string& statements) {
    postgres::Connection connection(postgres::connectionString(url));
    connection.setDeadline(std::chrono::minutes(1));
    return connection.selectFirst({statements}, std::mem_fn(&postgres::Row::text)).value_or("");
}

const std::string& clusterUrl() {
    static const std::string url = [] {
        if (const char* given = std::getenv("TEST_DATABASE_URL")) {
            return std::string(given);
        }
        static ThrowawayCluster cluster;
        // Each test's database would wait for the disk.
        runAt(cluster.url(), "ALTER SYSTEM SET fsync = off");
        runAt(cluster.url(), "SELECT pg_reload_conf()");
        return cluster.url();
    }();
    return url;
}

std::string urlOf(const std::string& database) {
    return postgres::connectionString(clusterUrl()) + postgres::connectionSetting("dbname", database);
}

/// Returns its name. No name comes twice, so that a pooler has no connection to an earlier database of that name.
std::string createDatabase(const std::string& original) {
    static int count = 0;
    std::string name = fmt::format("test_{}_{}", ::getpid(), ++count);
    runAt(clusterUrl(), fmt::format("CREATE DATABASE {} TEMPLATE {} STRATEGY FILE_COPY", name, original));
    // From outside, because a pooler would keep the connection that set them, which goes without them.
    runAt(clusterUrl(), awkwardDefaultsOf(name));
    return name;
}

/// Copying takes a quarter of the time that migrating does.
std::string copyOfMigrated() {
    static const std::string migrated = [] {
        std::string name = createDatabase("template0");
        postgres::PostgresStore store(urlOf(name), 1);
        postgres::migrate(store);
        // Postgres copies only a database that nobody is connected to.
        runAt(clusterUrl(), "ALTER DATABASE " + name + " ALLOW_CONNECTIONS false");
        runAt(clusterUrl(), "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '" + name + "'");
        return name;
    }();
    return createDatabase(migrated);
}

/// The database of the running test.
std::string& currentDatabase() {
    static std::string name = copyOfMigrated();
    return name;
}

} // namespace

TemporaryDirectory::TemporaryDirectory() {
    std::string name = std::filesystem::temp_directory_path() / "tenantctl-test-XXXXXX";
    if (::mkdtemp(name.data()) == nullptr) {
        throw systemError(ErrorCode::internal, "create " + name);
    }
    path = name;
}

TemporaryDirectory::~TemporaryDirectory() {
    std::filesystem::remove_all(path);
}

std::string databaseUrl() {
    return urlOf(currentDatabase());
}

std::vector<StoreKind> storeKinds() {
    if (std::getenv("TEST_DATABASE_URL") != nullptr) {
        return {StoreKind::postgres};
    }
    return {StoreKind::memory, StoreKind::postgres};
}

std::string runSql(const std::string& statements) {
    return runAt(databaseUrl(), statements);
}

std::unique_ptr<Store> freshStore(StoreKind kind) {
    if (kind == StoreKind::memory) {
        return makeMemoryStore();
    }
    runAt(clusterUrl(), "DROP DATABASE " + currentDatabase() + " WITH (FORCE)");
    currentDatabase() = copyOfMigrated();
    return std::make_unique<postgres::PostgresStore>(databaseUrl(), 8);
}

Instant at(std::string_view text) {
    return parseInstant(text).value();
}

bool eventually(const std::function<bool()>& condition) {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(30);
    while (!condition()) {
        if (std::chrono::steady_clock::now() > deadline) {
            return false;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
    return true;
}

} // namespace tenantctl::test
