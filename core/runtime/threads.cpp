#include "core/runtime/threads.hpp"

#include <pthread.h>

#include <utility>

namespace tenantctl {

std::jthread startThread(const std::string& name, std::function<void()> run) {
    constexpr std::size_t longestName = 15;
    return std::jthread([name = name.substr(0, longestName), run = std::move(run)] {
        ::pthread_setname_np(::pthread_self(), name.c_str());
        run();
    });
}

} // namespace tenantctl
