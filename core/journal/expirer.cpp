#include "core/journal/expirer.hpp"

#include "core/journal/bounds.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

constexpr Duration pauseBetweenExpiryLooks = std::chrono::milliseconds(250);
constexpr Duration shortestPauseForExpiry = std::chrono::milliseconds(10);

} // namespace

bool Expirer::UnderWay::tryAdd(TenantId tenant, ReservationId id) {
    const std::scoped_lock lock(mutex);
    std::set<ReservationId>& own = ofTenants[tenant];
    return own.size() < bounds::expiriesOfTenantAtOnce && own.insert(id).second;
}

void Expirer::UnderWay::remove(TenantId tenant, ReservationId id) {
    const std::scoped_lock lock(mutex);
    if (std::set<ReservationId>& own = ofTenants[tenant]; own.erase(id), own.empty()) {
        ofTenants.erase(tenant);
    }
}

Expirer::Expirer(const Registry& registry, const Runtime& runtime, Submit submit)
    : registry_(registry), submit_(std::move(submit)),
      task_(runtime, {.name = "hold-expiries",
                      .pause = pauseBetweenExpiryLooks,
                      .run = [this] { return expireSome(); },
                      .trouble = "holds and slots do not expire for now",
                      .isQuietInOutage = true,
                      .longestBackOff = std::chrono::seconds(1)}) {}

/// It reads a little ahead, so that it can wake when the next one is due.
Turn Expirer::expireSome() {
    const auto [due, now] = registry_.read(
        [&](const View& view) {
            auto found = view.rows.journal().due(view.now + pauseBetweenExpiryLooks, after_, bounds::expiriesInRead);
            const Instant reached = found.empty() ? view.now : surelyReached(view);
            return std::pair(std::move(found), reached);
        },
        Pace::brief);
    after_.reset();
    bool isAnyLeft = false;
    for (const Reservation& one : due) {
        if (one.liveAt(now)) {
            task_.wakeIn(std::max(one.expiresAt.value() - now, shortestPauseForExpiry));
            return Turn::done;
        }
        if (underWay_->tryAdd(one.tenantId, one.id)) {
            OwnedCall call = expiryOf(one, now);
            call->done = [underWay = underWay_, tenant = one.tenantId, id = one.id](JournalCall& /*answer*/) {
                underWay->remove(tenant, id);
            };
            submit_(std::move(call));
        } else {
            isAnyLeft = true;
        }
    }
    if (std::ssize(due) == bounds::expiriesInRead) {
        after_ = {due.back().expiresAt.value(), due.back().id};
        return Turn::more;
    }
    if (isAnyLeft) {
        task_.wakeIn(pauseBetweenExpiryLooks / 5);
    }
    return Turn::done;
}

} // namespace tenantctl
