#pragma once

#include "core/base/time.hpp"

#include <functional>
#include <string>
#include <thread>

namespace tenantctl {

/// `top -H` and debuggers show the first 15 bytes of the name.
std::jthread startThread(const std::string& name, std::function<void()> run);

/// Waits for another thread or process to get on. No injected clock can hurry that, so it takes the machine's time.
inline void waitForOthers(Duration time) {
    std::this_thread::sleep_for(time);
}

} // namespace tenantctl
