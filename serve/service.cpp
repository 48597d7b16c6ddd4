#include "serve/service.hpp"

#include "core/access/idempotency.hpp"
#include "core/access/user_tokens.hpp"
#include "core/expiry/expiries.hpp"
#include "core/tenants/tenants.hpp"

namespace tenantctl {

using namespace std::chrono_literals;

Service::Service(const Registry& registry, KeyHasher& hasher, Log& log, const http::TransportOptions& transport,
                 ApiOptions options)
    : parts_(std::make_unique<ServerParts>(registry, hasher, log, std::move(options))),
      api_(std::make_unique<Api>(*parts_)), server_(std::make_unique<http::Server>(transport, *api_, parts_->warn)) {
    housekeeper_.emplace(1s, [this] { keepHouse(); });
}

Service::~Service() {
    housekeeper_.reset();
    server_->drain(25s);
    // Work that outlasted the drain still holds connections, so the transport goes last.
    api_->stopWorkers();
    parts_.reset();
    server_.reset();
}

void Service::keepHouse() {
    const Registry& registry = parts_->registry;
    try {
        registry.store().tend();
        recordDueCancellations(registry);
        recordExpiries(registry);
        if (registry.clock().uptime() >= nextReplaySweep_) {
            nextReplaySweep_ = registry.clock().uptime() + 1min;
            forgetOldReplays(registry);
            forgetExpiredUserTokens(registry);
        }
    } catch (const std::exception&) {
        // A database that is away has been reported by the verifier already.
        if (const Error error = currentError(); error.code() != ErrorCode::unavailable) {
            parts_->warn(std::string("housekeeping failed: ") + error.what());
        }
    }
}

} // namespace tenantctl
