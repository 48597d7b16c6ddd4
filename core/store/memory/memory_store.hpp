#pragma once

#include "core/store/store.hpp"

#include <memory>

namespace tenantctl {

/// Keeps everything in this process, and runs one transaction at a time.
std::unique_ptr<Store> makeMemoryStore();

} // namespace tenantctl
