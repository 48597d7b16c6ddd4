#pragma once

#include "core/runtime/fair_shares.hpp"
#include "serve/bounds.hpp"
#include "serve/call.hpp"
#include "serve/routes.hpp"

namespace tenantctl {

/// Takes a request from the transport to its handler: finds the route, checks the caller, and picks the thread.
class Api final : public http::Handler {
public:
    explicit Api(ServerParts& parts);

    void handle(std::shared_ptr<http::Exchange> exchange) override;
    void refuse(std::shared_ptr<http::Exchange> exchange, const Error& error) override;
    [[nodiscard]] std::size_t bodyLimit(const http::Request& head) const override;
    [[nodiscard]] http::Owner ownerOf(const http::Request& head) const override;

private:
    /// A lane's threads, and how much of them one tenant's own credentials may take.
    struct Workers {
        Workers(const Runtime& runtime, const char* name, const QueueBounds& lane, const QueueBounds& share)
            : pool(runtime, name, lane), tenantShare(share) {}

        WorkerPool pool;
        QueueBounds tenantShare;
    };

    Api(ServerParts& parts, StoreCapacity store, std::size_t hashes);

    void authenticate(const SharedCall& call);
    void authorize(const SharedCall& call, const SharedCaller& caller);
    void confine(const SharedCall& call, const SharedCaller& caller);
    void checkRole(const SharedCall& call);
    void dispatch(const SharedCall& call);
    Workers& workersFor(const Call& call);
    bool submit(const Call& call, const WorkerPool::Job& job);

    ServerParts& parts_;
    FairShares shares_;
    FairShares operatorsIssues_; ///< By the tenant that the key is for.
    Workers reads_;
    Workers largePages_;
    Workers reports_;
    Workers writes_;
    Workers mints_;
    Workers endings_;
    Workers rotations_;
    Workers outbound_;
};

} // namespace tenantctl
