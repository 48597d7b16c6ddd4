#include "core/runtime/descriptors.hpp"

#include <sys/resource.h>

#include <algorithm>

namespace tenantctl {

DescriptorShares descriptorShares() {
    rlimit limit{};
    ::getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    ::setrlimit(RLIMIT_NOFILE, &limit);
    const std::size_t all = limit.rlim_cur;
    const std::size_t rest = std::min<std::size_t>(all / 2, 256);
    const std::size_t webhooks = std::min<std::size_t>(all / 4, 4096);
    return {.clients = all - rest - webhooks, .webhooks = webhooks};
}

} // namespace tenantctl
