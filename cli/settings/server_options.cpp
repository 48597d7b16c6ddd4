#include "cli/settings/server_options.hpp"

#include "cli/settings/stripe_options.hpp"
#include "core/base/checks.hpp"
#include "core/base/text.hpp"

#include <sched.h>

#include <algorithm>

namespace tenantctl::cli {
namespace {

std::size_t usableCores() {
    cpu_set_t cores;
    return ::sched_getaffinity(0, sizeof cores, &cores) == 0 ? static_cast<std::size_t>(CPU_COUNT(&cores)) : 1;
}

std::multimap<std::string, Role> roleMapping(const Settings& settings) {
    const std::string name = "oidc.role_mapping";
    const std::vector<std::string> entries = settings.list(name);
    // Parted at its commas, "cn=admin,ou=groups=read" would also give admin to a role named "cn".
    if (settings.isPartedAtCommas(name) && entries.size() > 1 &&
        std::any_of(entries.begin() + 1, entries.end(),
                    [](const std::string& entry) { return std::ranges::count(entry, '=') > 1; })) {
        throw invalidField(name, R"(seems to have a name with commas; write it as a list: ["cn=ops,ou=groups=admin"])");
    }
    // With no entry the provider's own "admin" counts, which a template that came out blank did not mean.
    if (entries.empty() && !settings.text(name).empty() && settings.text(name) != "[]") {
        throw invalidField(name, "has only blank entries");
    }
    std::multimap<std::string, Role> mapping;
    for (const std::string_view entry : entries) {
        const auto equals = entry.rfind('=');
        const auto role = equals == std::string::npos ? std::nullopt : parseEnum<Role>(trim(entry.substr(equals + 1)));
        if (!role || equals == 0) {
            throw invalidField(name,
                               "must have entries THEIR_ROLE=" + join(allNames<Role>(), "|") + ", not " + quote(entry));
        }
        mapping.emplace(trim(entry.substr(0, equals)), *role);
    }
    return mapping;
}

void checkTenantNaming(const ClaimRules& rules) {
    Checks checks;
    checks.require(!rules.tenantClaim.empty() || (rules.tenantSystem.empty() && rules.tenantGroupPrefix.empty()),
                   "oidc.tenant_claim", "is required with oidc.tenant_external_id and oidc.tenant_group_prefix");
    if (!rules.tenantSystem.empty()) {
        checks.identifier("oidc.tenant_external_id", rules.tenantSystem);
        checks.require(OtherId{rules.tenantSystem}.isExternal(), "oidc.tenant_external_id",
                       "cannot be stripe or erp, since two tenants may share such an id");
    }
    checks.finish();
}

/// A name that no meter can have would hide nothing, and nobody would notice.
std::vector<std::string> hiddenMeters(const Settings& settings) {
    std::vector<std::string> meters = settings.list("portal.hidden_meters");
    Checks checks;
    for (const std::string& meter : meters) {
        checks.identifier("portal.hidden_meters", meter);
    }
    checks.finish();
    return meters;
}

std::optional<OidcOptions> oidcOptions(const Settings& settings) {
    OidcOptions options{.rules = {.issuer = settings.text("oidc.issuer"),
                                  .audience = settings.text("oidc.audience"),
                                  .rolesClaim = settings.text("oidc.roles_claim"),
                                  .spacedRoles = settings.boolean("oidc.roles_space_separated"),
                                  .tenantClaim = settings.text("oidc.tenant_claim"),
                                  .unboundRoles = settings.list("oidc.unbound_roles"),
                                  .tenantSystem = settings.text("oidc.tenant_external_id"),
                                  .tenantGroupPrefix = settings.text("oidc.tenant_group_prefix"),
                                  .allowsNonceWithScopes = settings.boolean("oidc.allow_nonce")},
                        .jwksUrl = settings.text("oidc.jwks_url"),
                        .caFile = settings.text("oidc.ca_file"),
                        .allowHttp = settings.boolean("oidc.allow_http"),
                        .refresh = settings.duration("oidc.refresh"),
                        .cooldown = settings.duration("oidc.cooldown")};
    checkTenantNaming(options.rules);
    if (options.rules.issuer.empty()) {
        if (!options.rules.audience.empty() || !options.jwksUrl.empty() || !options.rules.tenantClaim.empty()) {
            throw invalidField("oidc.issuer", "is required with the other oidc settings");
        }
        return std::nullopt;
    }
    if (options.rules.tenantClaim.empty() && !options.rules.unboundRoles.empty()) {
        throw invalidField("oidc.tenant_claim", "is required with oidc.unbound_roles: without it, no token is bound");
    }
    options.rules.roleMapping = roleMapping(settings);
    options.check();
    return options;
}

AuthMode authMode(const Settings& settings, const http::ListenAddress& address) {
    const std::string& chosen = settings.text("serve.auth");
    if (chosen.empty()) {
        return address.isLoopback() ? AuthMode::localOnly : AuthMode::required;
    }
    return chosen == "none" ? AuthMode::none : AuthMode::required;
}

/// A zero that was meant as "for ever" would delete what has yet to be billed.
Duration retentionOf(const Settings& settings, const std::string& name, const std::string& hint = {}) {
    const Duration retention = settings.duration(name);
    if (retention < std::chrono::days(1)) {
        throw Error(ErrorCode::invalidInput, name + " must be at least 1d", hint);
    }
    return retention;
}

CorsOrigins corsOrigins(const Settings& settings, AuthMode auth) {
    CorsOrigins origins(split(join(settings.list("serve.cors_origins"), ","), ", "));
    if (!origins.empty() && auth == AuthMode::localOnly) {
        throw Error(ErrorCode::invalidInput,
                    "serve.cors_origins is set, but without credentials this server refuses every web page",
                    "Start it with --auth required.");
    }
    return origins;
}

} // namespace

ServerOptions serverOptions(const Settings& settings) {
    const std::size_t threads = settings.number("serve.threads");
    const http::TransportOptions transport{.listen = http::ListenAddress::parse(settings.text("serve.listen")),
                                           .threads = threads > 0 ? threads : std::min<std::size_t>(usableCores(), 8),
                                           .maxConnections = settings.number("serve.max_connections"),
                                           .tlsCertificateFile = settings.text("serve.tls_cert"),
                                           .tlsKeyFile = settings.text("serve.tls_key"),
                                           .idleTimeout = settings.duration("serve.idle_timeout")};
    if (transport.idleTimeout < std::chrono::seconds(1)) {
        throw invalidField("serve.idle_timeout", "must be at least 1s");
    }
    if (transport.tlsCertificateFile.empty() != transport.tlsKeyFile.empty()) {
        throw Error(ErrorCode::invalidInput, "TLS needs both a certificate and its key",
                    "Set --tls-cert and --tls-key.");
    }
    return {transport,
            {.auth = authMode(settings, transport.listen),
             .oidc = oidcOptions(settings),
             .proxies = TrustedProxies(split(join(settings.list("serve.trusted_proxies"), ","), ", ")),
             .verify = {.cacheKeys = settings.number("verify.cache_keys"),
                        .staleFor = settings.duration("verify.stale_for"),
                        .metering = {.countsUsage = settings.boolean("usage.count"),
                                     .usageRetention = retentionOf(settings, "usage.retention",
                                                                   "To count nothing, set usage.count to false."),
                                     .entryRetention = retentionOf(settings, "usage.entry_retention")},
                        .hotKeys = settings.number("verify.hot_keys")},
             .cors = corsOrigins(settings, authMode(settings, transport.listen)),
             .selfService = {.scopes = settings.list("portal.scopes"),
                             .mostLiveKeys = static_cast<std::int64_t>(settings.number("portal.max_keys")),
                             .mostProjects = static_cast<std::int64_t>(settings.number("portal.max_projects")),
                             .keysInDay = static_cast<std::int64_t>(settings.number("portal.keys_a_day")),
                             .changesInMinute = static_cast<std::int64_t>(settings.number("portal.changes_a_minute")),
                             .eventsInMinute = static_cast<std::int64_t>(settings.number("portal.events_a_minute")),
                             .hiddenMeters = hiddenMeters(settings)},
             .stripe = stripeOptions(settings)}};
}

} // namespace tenantctl::cli
