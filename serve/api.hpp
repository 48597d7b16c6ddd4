#pragma once

#include "core/runtime/fair_shares.hpp"
#include "serve/bounds.hpp"
#include "serve/call.hpp"
#include "serve/routes.hpp"

namespace tenantctl {

/// Takes a request from the transport to its handler: finds the route, checks the caller, and picks the thread.
class Api final : public http::Handler {
public:
    explicit Api(ServerParts& parts) : parts_(parts) {}

    void handle(std::shared_ptr<http::Exchange> exchange) override;
    void refuse(std::shared_ptr<http::Exchange> exchange, const Error& error) override;
    [[nodiscard]] std::size_t bodyLimit(const http::Request& head) const override;

    /// Waits for the handlers that are running. Requests that still come get a 503.
    void stopWorkers();

private:
    /// A lane's threads, and how much of them one tenant's own credentials may take.
    struct Workers {
        WorkerPool pool;
        QueueBounds tenantShare;
    };

    void authenticate(const SharedCall& call);
    void authorize(const SharedCall& call, const SharedCaller& caller);
    void confine(const SharedCall& call, const SharedCaller& caller);
    void checkRole(const SharedCall& call);
    void dispatch(const SharedCall& call);
    Workers& workersFor(const Call& call);

    ServerParts& parts_;
    FairShares shares_;
    Workers reads_{WorkerPool(bounds::reads), bounds::tenantShare};
    Workers largePages_{WorkerPool(bounds::largePages), bounds::tenantShareOfSlowWork};
    Workers reports_{WorkerPool(bounds::reports), bounds::tenantShareOfSlowWork};
    Workers writes_{WorkerPool(bounds::writes), bounds::tenantShare};
    Workers mints_{WorkerPool(bounds::mints), bounds::tenantShareOfSlowWork};
    Workers endings_{WorkerPool(bounds::endings), bounds::tenantShareOfEndings};
    Workers rotations_{WorkerPool(bounds::rotations), bounds::tenantShareOfSlowWork};
    Workers outbound_{WorkerPool(bounds::outbound), bounds::tenantShareOfSlowWork};
};

} // namespace tenantctl
