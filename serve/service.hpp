#pragma once

#include "serve/api.hpp"
#include "serve/http/server.hpp"

namespace tenantctl {

/// The whole REST service, running from construction on. Destruction answers the requests under way first.
class Service {
public:
    Service(const Registry& registry, KeyHasher& hasher, Log& log, const http::TransportOptions& transport,
            ApiOptions options);
    ~Service();

    [[nodiscard]] http::ListenAddress address() const { return server_->address(); }
    void reloadCertificate() { server_->reloadCertificate(); }

private:
    void keepHouse();

    // The destructor takes these down by hand: the threads of each call into the others.
    std::unique_ptr<ServerParts> parts_;
    std::unique_ptr<Api> api_;
    std::unique_ptr<http::Server> server_;

    Duration nextReplaySweep_{};
    std::optional<Repeater> housekeeper_;
};

} // namespace tenantctl
