#pragma once

#include "core/base/time.hpp"

#include <ctime>
#include <thread>

namespace tenantctl {

/// The machine's clocks. Tests derive from it to set the time.
class Clock {
public:
    virtual ~Clock() = default;

    [[nodiscard]] virtual Instant now() const { return std::chrono::floor<Duration>(std::chrono::system_clock::now()); }

    /// Never goes back, and keeps counting while the machine is suspended, as a lease must.
    [[nodiscard]] virtual Duration uptime() const {
        timespec time{};
        clock_gettime(CLOCK_BOOTTIME, &time);
        return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec / 1000);
    }

    virtual void sleep(Duration duration) const { std::this_thread::sleep_for(duration); }
};

} // namespace tenantctl
