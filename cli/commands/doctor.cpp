#include "cli/commands/commands.hpp"
#include "cli/commands/stripe_check.hpp"
#include "cli/commands/webhook.hpp"
#include "cli/context/context.hpp"
#include "cli/settings/server_options.hpp"
#include "core/base/shell.hpp"
#include "core/plans/plans.hpp"
#include "core/provision/copies.hpp"
#include "core/store/postgres/capacity.hpp"
#include "core/store/postgres/diagnosis.hpp"
#include "serve/auth/jwt.hpp"
#include "serve/auth/provider.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

Finding checkSettings(Context& context) {
    const Settings& settings = context.settings();
    const ServerOptions options = serverOptions(settings);
    if (options.api.auth == AuthMode::none && !options.transport.listen.isLoopback()) {
        return {Health::warning, "serve.auth is none on " + options.transport.listen.str(),
                "Set serve.auth to required."};
    }
    if (const Argon2Cost cost = context.database().argon2Cost(); const auto warning = weakCostWarning(cost)) {
        return {Health::warning, *warning, "Remove the argon2 settings."};
    }
    return {Health::ok,
            settings.file().empty() ? "no file; the environment and the defaults" : repairUtf8(settings.file())};
}

Finding checkVerifySecret(Context& context) {
    if (context.database().hasherOptions().verifySecret.empty()) {
        return {Health::warning, "none is set, so each key costs an argon2 call after every restart",
                "Make one with (umask 077; openssl rand -hex 32 > FILE), and set verify.secret_file on every host."};
    }
    const std::string file = context.database().verifySecretFile();
    if (file.empty()) {
        return {Health::ok, "set in verify.secret"};
    }
    using std::filesystem::perms;
    const perms mode = std::filesystem::status(file).permissions();
    const std::string described = fmt::format("{} has mode {:o}", repairUtf8(file), static_cast<unsigned>(mode));
    if ((mode & (perms::others_all | perms::group_write)) != perms::none) {
        return {Health::failed, described + ", which lets others at it", "Run: chmod 600 " + repairUtf8(file)};
    }
    return {Health::ok, described};
}

/// The provider may be away for the moment, or reachable only as the service is set up, so that is a warning.
Finding checkIdentityProvider(const OidcOptions& options) {
    options.checkCaFile();
    try {
        if (const std::size_t usable = SigningKeys(fetchKeySet(options)).size(); usable > 0) {
            return {Health::ok, plural(static_cast<std::int64_t>(usable), "signing key")};
        }
        return {Health::warning, "its key set has no usable signing key, so all its tokens are refused",
                "Have it sign with RS256, PS256 or ES256."};
    } catch (const Error& error) {
        return {Health::warning, error.what(),
                "Its tokens get a 503 meanwhile. Check oidc.issuer, oidc.jwks_url, oidc.ca_file and HTTPS_PROXY."};
    }
}

Finding checkPlans(const View& view) {
    constexpr std::size_t mostListed = 20;
    const std::vector<ClosedPlan> closed = closedPlansInUse(view);
    if (closed.empty()) {
        return {Health::ok, "every tenant is on a plan that is declared and open"};
    }
    std::int64_t tenants = 0;
    std::vector<std::string> lines;
    for (const ClosedPlan& plan : closed) {
        tenants += plan.tenants;
        const std::int64_t unnamed = plan.tenants - std::ssize(plan.firstSlugs);
        if (lines.size() < mostListed) {
            lines.push_back(fmt::format("{} is {}: {}{}", quote(plan.key), plan.isRetired ? "retired" : "not declared",
                                        join(plan.firstSlugs, ", "),
                                        unnamed > 0 ? fmt::format(" and {} more", unnamed) : ""));
        }
    }
    lines.push_back(fmt::format(
        "List them with tenantctl tenant list --plan {0}, and move them with tenantctl plan migrate {0} OTHER.",
        shellWord(closed.front().key)));
    return {Health::warning, "plans that are retired or not declared still have " + plural(tenants, "tenant"),
            join(lines, "\n")};
}

class Examination {
public:
    /// An error is a finding too. Returns whether the checks that build on this one can run.
    bool check(std::string_view name, const std::function<Finding()>& look) {
        Finding finding;
        try {
            finding = look();
        } catch (const Error& error) {
            finding = {Health::failed, error.what(),
                       error.hint().empty() ? "Correct that, and run doctor again." : error.hint()};
        }
        findings_.emplace_back(name, finding);
        failed_ = failed_ || finding.health == Health::failed;
        return finding.health != Health::failed;
    }

    [[nodiscard]] bool failed() const { return failed_; }

    void print(Context& context) const {
        Json checks = Json::array();
        std::string text;
        for (const auto& [name, finding] : findings_) {
            checks.push(Json::object({{"name", name},
                                      {"status", finding.health},
                                      {"message", finding.message},
                                      {"advice", finding.advice}}));
            constexpr std::array styles{Style::green, Style::yellow, Style::red};
            const Style style = styles.at(static_cast<std::size_t>(finding.health));
            text += fmt::format("{} {:19}{}\n", context.out().paint(style, fmt::format("{:7}", nameOf(finding.health))),
                                name, printable(finding.message));
            for (const std::string& line : split(finding.advice, "\n")) {
                text += fmt::format("{:8}{}\n", "", printable(line));
            }
        }
        context.wantsJson() ? context.print(Json::object({{"healthy", !failed_}, {"checks", checks}}))
                            : context.out().write(text);
    }

private:
    std::vector<std::pair<std::string_view, Finding>> findings_;
    bool failed_ = false;
};

/// False if the database could not be reached.
bool examineDatabase(Context& context, Examination& examination) {
    const auto inSql = [&](std::string_view name, const std::function<Finding(postgres::Connection&)>& look) {
        return examination.check(name, [&] {
            Finding finding;
            context.database().store().transact(postgres::Access::read, Pace::normal,
                                                [&](postgres::Connection& db) { finding = look(db); });
            return finding;
        });
    };
    if (!inSql("connection", postgres::checkConnection)) {
        return false;
    }
    postgres::PostgresStore& store = context.database().store();
    examination.check("connections", [&] {
        return postgres::checkConnectionLimit(store, context.settings().number("database.pool_size"));
    });
    if (inSql("writable", postgres::checkWritable)) {
        examination.check("distance", [&] {
            postgres::requireOneDatabase(store);
            return postgres::checkDistance(store);
        });
    }
    inSql("fsync", [&](postgres::Connection& db) {
        const Finding finding = postgres::checkFsync(db);
        const bool isMeant = finding.health == Health::failed && context.settings().boolean("database.allow_fsync_off");
        return isMeant ? Finding{Health::ok, "off, as database.allow_fsync_off allows"} : finding;
    });
    inSql("synchronous_commit", postgres::checkSynchronousCommit);
    inSql("clock", postgres::checkClock);
    if (inSql("schema", postgres::checkSchema) && inSql("privileges", postgres::checkPrivileges) &&
        inSql("row security", postgres::checkRowSecurity)) {
        inSql("upgrade", postgres::checkUpgrade);
        inSql("sequences", postgres::checkSequences);
        inSql("triggers", postgres::checkTriggers);
        inSql("limit counters", postgres::checkCounterLocks);
        inSql("chain head", postgres::checkChainHead);
        examination.check("webhooks", [&] { return checkWebhooks(context); });
        if (context.read(isDetachUnfinished, Pace::bulk)) {
            examination.check("copy", [] {
                return Finding{Health::failed,
                               "db detach-copy has not finished, so some of the original's keys still work",
                               "Run it again: tenantctl db detach-copy"};
            });
        }
        if (usesStripe(context)) {
            examination.check("stripe", [&] { return checkStripe(context); });
        }
        if (context.read([](const View& view) { return !view.rows.plans().all().empty(); })) {
            examination.check("plans", [&] { return context.read(checkPlans, Pace::bulk); });
        }
    }
    return true;
}

/// What a server needs besides the database, as far as it is set up at all.
void examineServer(const ServerOptions& options, Examination& examination) {
    if (!options.transport.tlsCertificateFile.empty()) {
        examination.check("certificate", [&] {
            http::checkCertificate(options.transport);
            return Finding{Health::ok,
                           repairUtf8(options.transport.tlsCertificateFile) + " and its key belong together"};
        });
    }
    if (options.api.oidc) {
        examination.check("identity provider", [&] { return checkIdentityProvider(*options.api.oidc); });
    }
}

void doctor(Context& context) {
    Examination examination;
    bool reachable = true;
    if (examination.check("settings", [&] { return checkSettings(context); })) {
        examination.check("verify secret", [&] { return checkVerifySecret(context); });
        examineServer(serverOptions(context.settings()), examination);
        reachable = examineDatabase(context, examination);
    }
    if (examination.failed()) {
        context.setExitCode(reachable ? ExitCode::checkSaidNo : ExitCode::unavailable);
    }
    examination.print(context);
}

} // namespace

Command doctorCommand() {
    return {.name = "doctor",
            .summary = "Check the settings and the database, and say what to mend",
            .details =
                "It changes nothing. It exits 5 if the database cannot be reached, 6 if another check fails, and 0 if "
                "there are only warnings.",
            .examples = {"tenantctl doctor"},
            .run = doctor};
}

} // namespace tenantctl::cli
