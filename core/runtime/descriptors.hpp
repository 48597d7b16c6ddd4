#pragma once

#include <cstddef>

namespace tenantctl {

/// How a server divides the file descriptors that the system allows it, so that no use can take another's. The rest
/// is for the database, files and refusals.
struct DescriptorShares {
    std::size_t clients = 0;
    std::size_t webhooks = 0;
};

/// It first raises the process's limit as far as it can.
DescriptorShares descriptorShares();

} // namespace tenantctl
