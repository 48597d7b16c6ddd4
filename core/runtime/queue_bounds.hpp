#pragma once

#include "core/base/time.hpp"

#include <cstddef>

namespace tenantctl {

struct QueueBounds {
    std::size_t threads = 1;
    std::size_t waiting = 0;  ///< Past this many, a job is refused at once.
    Duration patience{};      ///< A job that has waited longer is refused when its turn comes.
    std::size_t standIns = 0; ///< Further threads, for as long as that many jobs have stepped aside.
};

} // namespace tenantctl
