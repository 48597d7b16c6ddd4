#pragma once

#include "core/base/ids.hpp"
#include "core/model/event.hpp"
#include "core/runtime/clock.hpp"

#include <cstdint>
#include <mutex>
#include <unordered_map>
#include <vector>

namespace tenantctl {

/// So many units a minute for each customer on this server, all of which may come at once. Work is charged when it is
/// done, so the last may overdraw, and the next waits for longer.
class CustomerRate {
public:
    CustomerRate(const Clock& clock, std::int64_t unitsInMinute) : clock_(clock), unitsInMinute_(unitsInMinute) {}

    /// Zero if it may go ahead.
    [[nodiscard]] Duration waitFor(TenantId account) const;
    void charge(TenantId account, std::int64_t units);
    [[nodiscard]] std::int64_t unitsInMinute() const { return unitsInMinute_; }

private:
    [[nodiscard]] Duration timeFor(std::int64_t units) const;

    const Clock& clock_;
    std::int64_t unitsInMinute_;

    mutable std::mutex mutex_;
    std::unordered_map<TenantId, Duration> paidUpAt_; ///< In uptime. Those in the past are as good as absent.
    Duration nextSweep_{};
};

/// One for each event, and for each further 4 KiB of its metadata.
std::int64_t unitsOf(const std::vector<AuditEvent>& events);

} // namespace tenantctl
