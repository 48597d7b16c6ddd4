#pragma once

#include "core/audit/batcher.hpp"
#include "core/portal/rate.hpp"
#include "core/stripe/worker.hpp"
#include "core/webhooks/dispatcher.hpp"
#include "core/webhooks/monitor.hpp"
#include "serve/auth/authenticator.hpp"
#include "serve/auth/network.hpp"
#include "serve/bounds.hpp"
#include "serve/chores.hpp"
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
    stripe::Options stripe;
};

/// What handlers work with. Each member may use those above it, and the runtime stops them all.
struct ServerParts {
    ServerParts(const Registry& records, KeyHasher& keyHasher, Log& serverLog, ApiOptions chosen)
        : registry(records), hasher(keyHasher), log(serverLog), options(std::move(chosen)) {}

    const Registry& registry;
    KeyHasher& hasher;
    Log& log;
    ApiOptions options;
    Runtime runtime{registry.clock(), [this](std::string_view message) { log.warn(message); }};
    Metrics metrics;

    VerifyCache keyCache{options.verify.cacheKeys, registry.clock()};
    ReadCache readCache;
    Lease lease{registry, runtime, options.verify.staleFor, [this](const std::vector<Notice>& notices) {
                    keyCache.invalidate(notices);
                    readCache.invalidate(notices);
                }};
    CachedReads cachedAnswers{registry.store(), readCache, lease, CachedReads::Purpose::answers};
    CachedReads cachedCredentials{registry.store(), readCache, lease, CachedReads::Purpose::credentials};

    UsageRecorder lastUses{registry, runtime};
    UsageWriter usage{registry, options.verify.metering.usageRetention, runtime};
    Limiter limiter{registry, runtime};
    Journal journal{registry, runtime, limiter.reached()};
    Admission admission{registry.clock(), limiter, journal, usage,
                        options.verify.metering}; ///< Each verdict must pass it.
    Verifier verifier{registry, hasher, {runtime, keyCache, lease, lastUses}};
    Authenticator authenticator{verifier, cachedCredentials, options.oidc, runtime};

    CustomerRate customersChanges{registry.clock(), options.selfService.changesInMinute};
    CustomerRate customersEvents{registry.clock(), options.selfService.eventsInMinute};

    AppendBatcher batcher{registry, runtime};
    WorkerPool leaseWaits{runtime, "lease-waits", bounds::leaseWaits};
    FairPool longLists{runtime, "long-lists", bounds::longLists, bounds::tenantShareOfLongLists};
    AuditStreams streams{registry, runtime};
    Dispatcher dispatcher{registry, options.webhooks, runtime};
    LagMonitor webhookLag{registry, runtime};
    std::unique_ptr<stripe::Worker> stripeWorker =
        options.stripe.isSet() ? std::make_unique<stripe::Worker>(registry, options.stripe, runtime) : nullptr;
    Readiness readiness{registry.store(), verifier, runtime};
    std::list<Task> chores = startChores(registry, runtime, options.verify.metering.entryRetention);
};

// Its names in 1.0.0 and 1.1.0.
using Services = ServerParts;
using Toolkit = ServerParts;

} // namespace tenantctl
