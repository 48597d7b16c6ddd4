#include "core/portal/rate.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

constexpr Duration rateWindow = std::chrono::minutes(1);

} // namespace

Duration CustomerRate::timeFor(std::int64_t units) const {
    return rateWindow * units / std::max<std::int64_t>(unitsInMinute_, 1);
}

Duration CustomerRate::waitFor(TenantId account) const {
    const std::scoped_lock lock(mutex_);
    const auto own = paidUpAt_.find(account);
    if (own == paidUpAt_.end()) {
        return Duration::zero();
    }
    return std::max(own->second + timeFor(1) - rateWindow - clock_.uptime(), Duration::zero());
}

void CustomerRate::charge(TenantId account, std::int64_t units) {
    const Duration now = clock_.uptime();
    const std::scoped_lock lock(mutex_);
    if (now >= nextSweep_) {
        std::erase_if(paidUpAt_, [&](const auto& entry) { return entry.second <= now; });
        nextSweep_ = now + rateWindow;
    }
    Duration& paidUpAt = paidUpAt_[account];
    paidUpAt = std::max(paidUpAt, now) + timeFor(units);
}

std::int64_t unitsOf(const std::vector<AuditEvent>& events) {
    constexpr std::size_t unitBytes = 4096;
    std::size_t units = 0;
    for (const AuditEvent& event : events) {
        units += 1 + (event.metadata.size() / unitBytes);
    }
    return static_cast<std::int64_t>(units);
}

} // namespace tenantctl
