#pragma once

#include "core/runtime/fair_shares.hpp"

#include <optional>
#include <string>
#include <utility>

namespace tenantctl {

/// A pool in which each customer's account has a share. Declare it after all that its jobs use.
class FairPool {
public:
    FairPool(Runtime runtime, std::string name, const QueueBounds& whole, const QueueBounds& share)
        : share_(share), pool_(std::move(runtime), std::move(name), whole, [this] { return held(); }) {}

    /// False when there is no room. A job of no account is an operator's, and may use the whole pool.
    [[nodiscard]] bool submit(std::optional<TenantId> account, WorkerPool::Job job) {
        return account ? ofCustomers_.submit(pool_, *account, share_, std::move(job)) : pool_.submit(std::move(job));
    }

    /// Keeps operators' work for that tenant within a share too, which is apart from the tenant's own.
    [[nodiscard]] bool submitForOperator(TenantId tenant, const QueueBounds& share, WorkerPool::Job job) {
        return ofOperators_.submit(pool_, tenant, share, std::move(job));
    }

    [[nodiscard]] std::size_t waiting() const { return pool_.waiting() + held(); }

private:
    [[nodiscard]] std::size_t held() const { return ofCustomers_.waiting() + ofOperators_.waiting(); }

    QueueBounds share_;
    FairShares ofCustomers_;
    FairShares ofOperators_;
    WorkerPool pool_;
};

} // namespace tenantctl
