#include "cli/commands/commands.hpp"
#include "cli/context/context.hpp"
#include "cli/output/library_output.hpp"
#include "cli/settings/server_options.hpp"
#include "cli/settings/webhook_options.hpp"
#include "core/access/tokens.hpp"
#include "core/audit/log.hpp"
#include "core/runtime/threads.hpp"
#include "core/sample.hpp"
#include "core/store/memory/memory_store.hpp"
#include "core/store/postgres/capacity.hpp"
#include "core/store/postgres/migrations.hpp"
#include "serve/service.hpp"

#include <unistd.h>

#include <csignal>
#include <cstdlib>

namespace tenantctl::cli {
namespace {

/// Threads inherit the mask, so this comes before the first one starts. Then only `sigwait` sees these signals.
sigset_t blockSignals() {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        sigaddset(&signals, number);
        std::signal(number, SIG_DFL); // A shell starts background jobs with SIGINT ignored.
    }
    ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    return signals;
}

void prepareMemory(Context& context, const Registry& registry, AuthMode auth, Log& log) {
    log.warn(context.arguments().has("memory")
                 ? "serving from memory: nothing is kept when this process ends"
                 : "no database is configured, so this serves from memory and keeps nothing; see: tenantctl db start");
    addSampleData(registry);
    if (auth == AuthMode::required) {
        const MintedToken minted = mintToken();
        registry.write(Actor::system(), [&](Change& change) { issueToken(change, {"admin", {Role::admin}}, minted); });
        log.info("an admin token for this run is on stdout");
        context.reveal(minted.plaintext, Json::object({{"plaintext", minted.plaintext}}));
    }
}

void preparePostgres(Context& context, bool hasSecret, Log& log) {
    if (context.settings().boolean("serve.migrate") && !context.arguments().has("no-migrate")) {
        const auto tell = [&](std::string_view news) { log.info(news); };
        for (const postgres::Migration& migration : postgres::migrate(context.database().store(), tell)) {
            log.info("applied a migration", Json::object({{"name", migration.name}}));
        }
    }
    context.read(chainHead);
    if (!context.settings().text("database.verify_url").empty()) {
        postgres::requireOneDatabase(context.database().store());
    }
    log.info("using Postgres", Json::object({{"database", context.database().describe()}}));
    if (!hasSecret) {
        log.warn(
            "no verify secret is set, so each key costs an argon2 call after every restart; see: tenantctl doctor");
    }
}

void warnOfExposure(const ServerOptions& options, Log& log) {
    if (options.api.auth == AuthMode::localOnly) {
        log.warn("authentication is off: any program on this machine has full access; see --auth required");
    } else if (options.api.auth == AuthMode::none) {
        log.warn("authentication is off: anyone who reaches this port has full access");
    } else if (!options.transport.listen.isLoopback() && options.transport.tlsCertificateFile.empty()) {
        log.warn("TLS is off: unless a proxy or the network encrypts them, keys and tokens travel in the clear");
    }
}

/// A thread that waits for the database, or for a log that nobody reads, cannot be made to return. All that a server
/// does is safe to cut off, and by then it has said what is unfinished.
void exitAtLatestIn(Duration time) {
    startThread("deadline", [time] {
        waitForOthers(time);
        std::_Exit(EXIT_SUCCESS);
    }).detach();
}

void runUntilStopped(Service& service, const sigset_t& signals, bool hasTls, Log& log) {
    for (int number = 0; ::sigwait(&signals, &number) == 0 && number == SIGHUP;) {
        try {
            service.reloadCertificate();
            log.info(hasTls ? "reloaded the certificate" : "there is no certificate to reload");
        } catch (const Error& error) {
            log.warn(std::string("keeping the old certificate: ") + error.what());
        }
    }
    exitAtLatestIn(bounds::longestStop);
    log.info("draining");
}

void serve(Context& context) {
    const sigset_t signals = blockSignals();
    const Settings& settings = context.settingsWithoutWarnings();
    Log log({.format = context.wantsJson() || settings.text("log.format") == "json" ? LogFormat::json : LogFormat::text,
             .successfulVerifies = settings.boolean("log.verifies"),
             .write = [](std::string_view lines) { static_cast<void>(writeAll(STDERR_FILENO, lines)); }});
    const LibraryOutput libraries([&](std::string_view text) { log.warnAtOnce(text); });
    for (const std::string& warning : settings.warnings()) {
        log.warn(warning);
    }
    ServerOptions options = serverOptions(settings);
    options.api.webhooks = webhookOptions(settings, context.database());
    const KeyHasher::Options hashing = context.database().hasherOptions();

    const bool inMemory = context.arguments().has("memory") || !context.database().exists();
    if (inMemory && !context.arguments().has("memory") && settings.boolean("database.required")) {
        throw Error(ErrorCode::unavailable,
                    "no database is configured, and database.required forbids serving from memory",
                    "Set DATABASE_URL, database.url or database.url_file.");
    }
    if (inMemory && !options.api.webhooks.key.isSet()) { // What it seals ends with the process too.
        options.api.webhooks.key = SealingKey(randomBytes(32));
    }
    const auto memory = inMemory ? makeMemoryStore() : nullptr;
    const Registry registry(inMemory ? *memory : context.registry().store(), context.clock());
    inMemory ? prepareMemory(context, registry, options.api.auth, log)
             : preparePostgres(context, !hashing.verifySecret.empty(), log);
    if (const auto warning = weakCostWarning(hashing.cost)) {
        log.warn(*warning);
    }

    KeyHasher hasher(hashing);
    {
        Service service(registry, hasher, log, options.transport, options.api);
        const bool hasTls = !options.transport.tlsCertificateFile.empty();
        warnOfExposure(options, log);
        log.info(std::string("listening on ") + (hasTls ? "https://" : "http://") + service.address().str());
        runUntilStopped(service, signals, hasTls, log);
    }
    log.info("stopped");
}

} // namespace

Command serveCommand() {
    return {
        .name = "serve",
        .summary = "Run the REST service",
        .details = "Without a database it serves from memory, unless database.required is set. It logs to stderr, "
                   "reloads its certificate on SIGHUP, and on "
                   "SIGTERM answers the requests under way and exits within 25 seconds. Further settings are in "
                   "tenantctl-config(5).",
        .parameters =
            {{.name = "listen", .value = "HOST:PORT", .help = "The address; 127.0.0.1:8090 by default"},
             {.name = "auth",
              .value = "MODE",
              .help = "Credentials; by default required, except on loopback",
              .choices = {"none", "required"}},
             {.name = "threads", .value = "N", .help = "Network threads; one a core by default"},
             {.name = "memory", .help = "Use an in-process store with sample data, whatever is configured"},
             {.name = "no-migrate", .help = "Refuse to start if migrations are pending"},
             {.name = "tls-cert", .value = "FILE", .help = "A PEM certificate chain", .kind = Kind::file},
             {.name = "tls-key", .value = "FILE", .help = "Its PEM private key", .kind = Kind::file},
             {.name = "log-format", .value = "FORMAT", .help = "The log's format", .choices = allNames<LogFormat>()}},
        .examples = {"tenantctl serve", "tenantctl serve --listen [::]:8090 --tls-cert cert.pem --tls-key key.pem",
                     "tenantctl serve --memory --listen 127.0.0.1:0"},
        .run = serve};
}

} // namespace tenantctl::cli
