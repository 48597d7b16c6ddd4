#pragma once

#include <functional>
#include <string>
#include <thread>

namespace tenantctl {

/// `top -H` and debuggers show the first 15 bytes of the name.
std::jthread startThread(const std::string& name, std::function<void()> run);

} // namespace tenantctl
