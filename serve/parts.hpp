#pragma once

#include "core/audit/batcher.hpp"
#include "core/webhooks/dispatcher.hpp"
#include "core/webhooks/monitor.hpp"
#include "serve/auth/authenticator.hpp"
#include "serve/auth/network.hpp"
#include "serve/cors.hpp"
#include "serve/log.hpp"
#include "serve/metrics.hpp"
#include "serve/readiness.hpp"
#include "serve/streams.hpp"

namespace tenantctl {

enum class AuthMode : std::uint8_t {
    localOnly, ///< No credentials, but only for programs on this machine: the default on a loopback address.
    none,
    required,
};

struct ApiOptions {
    AuthMode auth = AuthMode::localOnly;
    std::optional<OidcOptions> oidc;
    TrustedProxies proxies;
    Verifier::Options verify;
    WebhookOptions webhooks;
    CorsOrigins cors;
    SelfService selfService;
};

/// What handlers work with. Members stop in the reverse order, and each may use those above it.
struct ServerParts {
    ServerParts(const Registry& records, KeyHasher& keyHasher, Log& serverLog, ApiOptions chosen)
        : registry(records), hasher(keyHasher), log(serverLog), options(std::move(chosen)),
          verifier(registry, hasher, options.verify, warn),
          authenticator(verifier, options.oidc, registry.clock(), warn), batcher(registry), streams(registry) {}

    const Registry& registry;
    KeyHasher& hasher;
    Log& log;
    ApiOptions options;
    Warn warn = [this](std::string_view message) { log.warn(message); };
    Metrics metrics;
    Verifier verifier;
    Authenticator authenticator;
    AppendBatcher batcher;
    AuditStreams streams;
    Dispatcher dispatcher{registry, options.webhooks, warn};
    LagMonitor webhookLag{registry};
    Readiness readiness{registry.store(), verifier};
};

// Its names in 1.0.0 and 1.1.0.
using Services = ServerParts;
using Toolkit = ServerParts;

} // namespace tenantctl
