#include "serve/service.hpp"

namespace tenantctl {

Service::Service(const Registry& registry, KeyHasher& hasher, Log& log, const http::TransportOptions& transport,
                 ApiOptions options)
    : parts_(std::make_unique<ServerParts>(registry, hasher, log, std::move(options))),
      api_(std::make_unique<Api>(*parts_)), server_(std::make_unique<http::Server>(transport, *api_, parts_->runtime)) {
}

Service::~Service() {
    parts_->runtime.stop(bounds::stopSchedule);
    server_->cutOff();
    parts_->runtime.awaitEnd();
    // Nothing runs any more, but a call that was cut off may still hold its connection. So the transport goes last.
    api_.reset();
    parts_.reset();
}

} // namespace tenantctl
