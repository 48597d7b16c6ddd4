#include "serve/service.hpp"

#include "core/access/idempotency.hpp"
#include "core/tenants/tenants.hpp"

namespace tenantctl {

using namespace std::chrono_literals;

Service::Service(const Registry& registry, KeyHasher& hasher, Log& log, const http::TransportOptions& transport,
                 ApiOptions options)
    : services_(std::make_unique<Services>(registry, hasher, log, std::move(options))),
      api_(std::make_unique<Api>(*services_)),
      server_(std::make_unique<http::Server>(transport, *api_, services_->warn)) {
    housekeeper_.emplace(1s, [this] { keepHouse(); });
}

Service::~Service() {
    housekeeper_.reset();
    server_->drain(25s);
    // Work that outlasted the drain still holds connections, so the transport goes last.
    api_->stopWorkers();
    services_.reset();
    server_.reset();
}

void Service::keepHouse() {
    const Registry& registry = services_->registry;
    try {
        recordDueCancellations(registry);
        if (registry.clock().uptime() >= nextReplaySweep_) {
            nextReplaySweep_ = registry.clock().uptime() + 1min;
            forgetOldReplays(registry);
        }
    } catch (const std::exception&) {
        // A database that is away has been reported by the verifier already.
        if (const Error error = currentError(); error.code() != ErrorCode::unavailable) {
            services_->warn(std::string("housekeeping failed: ") + error.what());
        }
    }
}

} // namespace tenantctl
