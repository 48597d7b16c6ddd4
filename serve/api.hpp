#pragma once

#include "core/runtime/fair_pool.hpp"
#include "serve/bounds.hpp"
#include "serve/call.hpp"
#include "serve/routes.hpp"

namespace tenantctl {

/// Takes a request from the transport to its handler: finds the route, checks the caller, and picks the thread.
class Api final : public http::Handler {
public:
    explicit Api(ServerParts& parts);

    void handle(std::shared_ptr<http::Exchange> exchange) override;
    [[nodiscard]] std::unique_ptr<http::ShortPath> makeShortPath() override;
    void refuse(std::shared_ptr<http::Exchange> exchange, const Error& error) override;
    [[nodiscard]] std::size_t bodyLimit(const http::Request& head) const override;
    [[nodiscard]] http::Owner ownerOf(const http::Request& head) const override;

private:
    Api(ServerParts& parts, StoreCapacity store, std::size_t hashes);

    void authenticate(const SharedCall& call);
    void authorize(const SharedCall& call, const SharedCaller& caller);
    void confine(const SharedCall& call, const SharedCaller& caller);
    void checkRole(const SharedCall& call);
    void dispatch(const SharedCall& call);
    FairPool& workersFor(const Call& call);
    bool submit(const Call& call, const WorkerPool::Job& job);

    ServerParts& parts_;
    FairPool reads_;
    FairPool largePages_;
    FairPool reports_;
    FairPool writes_;
    FairPool mints_;
    FairPool endings_;
    FairPool rotations_;
    FairPool outbound_;
    FairPool batches_;
    FairPool stripeEvents_;
    FairPool stripeSyncs_;
};

} // namespace tenantctl
