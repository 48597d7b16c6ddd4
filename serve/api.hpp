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
    Workers reads_{WorkerPool(parts_.runtime, "reads", bounds::reads), bounds::tenantShare};
    Workers largePages_{WorkerPool(parts_.runtime, "large-pages", bounds::largePages), bounds::tenantShareOfSlowWork};
    Workers reports_{WorkerPool(parts_.runtime, "reports", bounds::reports), bounds::tenantShareOfSlowWork};
    Workers writes_{WorkerPool(parts_.runtime, "writes", bounds::writes), bounds::tenantShare};
    Workers mints_{WorkerPool(parts_.runtime, "key-issues", bounds::mints), bounds::tenantShareOfSlowWork};
    Workers endings_{WorkerPool(parts_.runtime, "endings", bounds::endings), bounds::tenantShareOfEndings};
    Workers rotations_{WorkerPool(parts_.runtime, "rotations", bounds::rotations), bounds::tenantShareOfSlowWork};
    Workers outbound_{WorkerPool(parts_.runtime, "outbound", bounds::outbound), bounds::tenantShareOfSlowWork};
};

} // namespace tenantctl
