#include "core/runtime/fair_shares.hpp"

namespace tenantctl {

bool FairShares::submit(WorkerPool& pool, TenantId tenant, const QueueBounds& share, WorkerPool::Job job) {
    const Owner owner{&pool, tenant};
    Held next{std::move(job), std::chrono::steady_clock::now() + share.patience};
    std::unique_lock lock(mutex_);
    Share& own = shares_[owner];
    if (own.inPool < share.threads) {
        ++own.inPool;
        lock.unlock();
        occupy(owner, std::move(next));
        return true;
    }
    if (own.held.size() >= share.waiting) {
        return false;
    }
    own.held.push_back(std::move(next));
    return true;
}

std::size_t FairShares::waiting() const {
    const std::scoped_lock lock(mutex_);
    std::size_t held = 0;
    for (const auto& [owner, share] : shares_) {
        held += share.held.size();
    }
    return held;
}

void FairShares::occupy(const Owner& owner, std::optional<Held> next) {
    for (; next; next = takeHeld(owner)) {
        const auto runAndPassOn = [this, owner, job = next->job](bool late) {
            job(late);
            occupy(owner, takeHeld(owner));
        };
        if (std::chrono::steady_clock::now() <= next->deadline && owner.first->submit(runAndPassOn)) {
            return;
        }
        next->job(true);
    }
}

std::optional<FairShares::Held> FairShares::takeHeld(const Owner& owner) {
    const std::scoped_lock lock(mutex_);
    Share& own = shares_.at(owner);
    if (own.held.empty()) {
        if (--own.inPool == 0) {
            shares_.erase(owner);
        }
        return std::nullopt;
    }
    Held next = std::move(own.held.front());
    own.held.pop_front();
    return next;
}

} // namespace tenantctl
