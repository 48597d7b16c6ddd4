#include "cli/commands/commands.hpp"
#include "cli/context/listing.hpp"
#include "core/model/upgrade.hpp"
#include "core/store/postgres/migrations.hpp"
#include "core/store/postgres/upgrade.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

using postgres::Migration;

Json describeMigrations(const std::vector<Migration>& migrations) {
    Json list = Json::array();
    for (const Migration& migration : migrations) {
        list.push(Json::object({{"version", migration.version},
                                {"name", migration.name},
                                {"applied_at", migration.appliedAt},
                                {"oldest_binary", migration.oldestBinary}}));
    }
    return list;
}

bool hasFinishedUpgrade(postgres::PostgresStore& store) {
    bool finished = false;
    store.transact(postgres::Access::read, Pace::normal,
                   [&](postgres::Connection& db) { finished = postgres::isUpgradeFinished(db); });
    return finished;
}

void dbStart(Context& context) {
    Database& database = context.database();
    postgres::LocalCluster& cluster = database.privateCluster();
    const std::string directory = repairUtf8(cluster.directory().string());
    if (database.isConfigured() && context.arguments().has("unless-configured")) {
        context.report(Json::object({{"started", false}}), "Using the configured database: " + database.describe());
        return;
    }
    const bool started = cluster.start();
    postgres::PostgresStore store(cluster.url(), 1);
    postgres::migrate(store);
    if (database.isConfigured()) {
        context.warn("another database is configured, and commands use that one");
    }
    context.report(Json::object({{"started", started}, {"directory", directory}}),
                   (started ? "Started the private cluster in " : "The private cluster is running in ") + directory);
}

void dbStop(Context& context) {
    const bool stopped = context.database().privateCluster().stop();
    context.report(Json::object({{"stopped", stopped}}),
                   stopped ? "Stopped the private cluster" : "The private cluster is not running");
}

void dbStatus(Context& context) {
    Database& database = context.database();
    std::vector<Migration> migrations;
    database.store().transact(postgres::Access::read, Pace::normal,
                              [&](postgres::Connection& db) { migrations = postgres::listMigrations(db); });
    const auto applied =
        std::ranges::count_if(migrations, [](const Migration& one) { return one.appliedAt.has_value(); });
    const std::int64_t latest = postgres::latestSchemaVersion();
    const bool usable = applied >= latest && std::ranges::all_of(migrations, &Migration::suitsThisBinary);
    const bool finished = applied >= latest && hasFinishedUpgrade(database.store());
    if (!usable && context.arguments().has("check")) {
        context.setExitCode(ExitCode::checkSaidNo);
    }
    if (context.wantsJson()) {
        context.print(Json::object({{"database", repairUtf8(database.describe())},
                                    {"private", !database.isConfigured()},
                                    {"schema_version", applied},
                                    {"latest_version", latest},
                                    {"finished", finished},
                                    {"migrations", describeMigrations(migrations)}}));
        return;
    }
    Cell schema(fmt::format("version {}, {}", applied,
                            applied == latest ? "up to date" : "newer than this tenantctl, which still works with it"),
                Style::green);
    if (!usable) {
        schema = {fmt::format("version {}, {}", applied,
                              applied < latest ? "behind: run tenantctl db migrate"
                                               : "newer than this tenantctl: upgrade it"),
                  Style::red};
    } else if (!finished) {
        schema = {fmt::format("version {}, up to date; the upgrade awaits tenantctl db migrate --finish", applied),
                  Style::yellow};
    }
    printDetails(context.out(),
                 {{database.isConfigured() ? "Database" : "Private cluster", database.describe()}, {"Schema", schema}});
    context.out().write("\n");
    Table(context.out(), {{"VERSION"}, {"MIGRATION"}, {"APPLIED"}})
        .measureAndPrint(Listing::rowsOf(migrations, [](const Migration& one) {
            return Row{std::to_string(one.version), one.name,
                       one.appliedAt ? Cell(shortTime(one.appliedAt)) : Cell("pending", Style::yellow)};
        }));
}

void dbMigrate(Context& context) {
    postgres::PostgresStore& store = context.database().store();
    const Warn tell = [&](std::string_view news) {
        if (!context.wantsJson()) {
            context.messages().note(news);
        }
    };
    const auto applied = postgres::migrate(store, tell);
    std::string done =
        applied.empty() ? "The schema is up to date" : "Applied " + plural(std::ssize(applied), "migration");
    if (context.arguments().has("finish")) {
        done +=
            postgres::finishUpgrade(store, tell)
                ? fmt::format(". Finished the upgrade: the database now needs {} or later", oldestBinaryOnceFinished)
                : ". The upgrade is finished already";
    }
    const bool finished = hasFinishedUpgrade(store);
    context.report(Json::object({{"schema_version", postgres::latestSchemaVersion()},
                                 {"applied", describeMigrations(applied)},
                                 {"finished", finished}}),
                   done);
    if (!finished) {
        tell(howToFinishUpgrade);
    }
}

} // namespace

Command dbCommands() {
    return {
        .name = "db",
        .summary = "Run a private Postgres, migrate the schema, and detach a copy",
        .details = "Commands use the database in DATABASE_URL or the settings. Without one they use the private "
                   "cluster, which "
                   "lives in $XDG_STATE_HOME/tenantctl, listens on no network, and admits only its owner.",
        .examples = {"tenantctl db start", "DATABASE_URL=postgresql://db.internal/registry tenantctl db migrate"},
        .subcommands = {
            {.name = "start",
             .summary = "Create, start and migrate the private cluster",
             .details = "It is safe to repeat.",
             .parameters = {{.name = "unless-configured", .help = "Do nothing if another database is configured"}},
             .examples = {"tenantctl db start"},
             .run = dbStart},
            {.name = "stop",
             .summary = "Stop the private cluster",
             .details = "Its data stays.",
             .examples = {"tenantctl db stop"},
             .run = dbStop},
            {.name = "status",
             .summary = "Show the database and its migrations",
             .parameters = {{.name = "check", .help = "Exit 6 unless this tenantctl can use the schema as it is"}},
             .examples = {"tenantctl db status"},
             .run = dbStatus},
            {.name = "migrate",
             .summary = "Apply pending migrations",
             .details = "Servers go on running meanwhile, and several of these may run at once. Roles that could "
                        "use the older tables are granted the new ones. An upgrade has two steps: this one suits "
                        "the older release too, and what that would misread is refused until the second, --finish.",
             .parameters = {{.name = "finish",
                             .help = "Also shut older releases out for good; it exits 4 while it sees such a server"}},
             .examples = {"tenantctl db migrate", "tenantctl db migrate --finish"},
             .run = dbMigrate},
            dbDetachCopyCommand(),
            dbResumeStripeCommand()}};
}

} // namespace tenantctl::cli
