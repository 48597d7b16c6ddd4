#include "core/cache/lease.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace tenantctl {
namespace {

constexpr Duration pauseBetweenRenewals = cacheLease / 4;

} // namespace

Lease::Lease(const Registry& registry, const Runtime& runtime, Duration staleFor, Invalidate invalidate)
    : registry_(registry), runtime_(runtime), staleFor_(staleFor), invalidate_(std::move(invalidate)),
      renewals_(runtime, {.name = "lease",
                          .pause = pauseBetweenRenewals,
                          .run = [this] { return renew(); },
                          .trouble = "keys cannot be checked against the database",
                          .recovery = "the database answers again, and keys verify",
                          .longestBackOff = pauseBetweenRenewals}) {
    renewals_.wake();
}

bool Lease::holds() const {
    const Duration end = end_;
    return registry_.clock().uptime() < end;
}

bool Lease::holdsOrIsExcused() const {
    const Duration end = end_.load() + (storeAway_ ? staleFor_ : Duration::zero());
    return registry_.clock().uptime() < end;
}

/// If it was the notices that did not get through, asking for them again would fail again, and for ever.
StoreNews Lease::askStore() {
    if (renewals_.isFailing()) {
        if (StoreNews bare = registry_.store().newsSince({}); bare.version.notices != seen_.notices) {
            return bare;
        }
    }
    return registry_.store().newsSince(seen_);
}

Turn Lease::renew() {
    const Duration started = registry_.clock().uptime();
    try {
        const StoreNews news = askStore();
        if (!news.notices.empty()) {
            invalidate_(news.notices);
        }
        seen_ = news.version;
    } catch (const std::exception&) {
        noteStoreAway();
        runtime_.noteOutage(true);
        throw;
    }
    storeAway_ = false;
    runtime_.noteOutage(false);
    end_ = started + cacheLease;
    const Duration took = registry_.clock().uptime() - started;
    watchDistance(took);
    return took >= pauseBetweenRenewals ? Turn::more : Turn::done;
}

/// Speaks only of a lasting change, not of a slow moment.
void Lease::watchDistance(Duration roundTrip) {
    constexpr int lasting = 30;
    slowRounds_ = std::clamp(slowRounds_ + (roundTrip > farthestStore ? 1 : -1), 0, lasting);
    if (slowRounds_ != (tooFar_ ? 0 : lasting)) {
        return;
    }
    tooFar_ = !tooFar_;
    constexpr std::chrono::milliseconds unit(1);
    runtime_.warn(
        tooFar_ ? fmt::format("the database takes {} ms to answer, and beyond {} ms verifies begin to wait for it "
                              "instead of using the cache",
                              roundTrip / unit, farthestStore / unit)
                : "the database is near enough again for verifies to use the cache");
}

} // namespace tenantctl
