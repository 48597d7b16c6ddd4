#pragma once

#include "serve/api.hpp"
#include "serve/http/server.hpp"

namespace tenantctl {

/// The whole REST service, running from construction on. Destruction stops it in the phases of
/// `bounds::stopSchedule`, and then waits for whatever that has logged as unfinished.
class Service {
public:
    Service(const Registry& registry, KeyHasher& hasher, Log& log, const http::TransportOptions& transport,
            ApiOptions options);
    ~Service();

    [[nodiscard]] http::ListenAddress address() const { return server_->address(); }
    void reloadCertificate() { server_->reloadCertificate(); }

private:
    std::unique_ptr<ServerParts> parts_;
    std::unique_ptr<Api> api_;
    std::unique_ptr<http::Server> server_;
};

} // namespace tenantctl
