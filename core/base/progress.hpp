#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

namespace tenantctl {

/// Long work reports how far it is through each of its steps.
using Progress = std::function<void(std::string_view step, std::int64_t done, std::int64_t total)>;

inline void noProgress(std::string_view /*step*/, std::int64_t /*done*/, std::int64_t /*total*/) {}

/// Receives what an operator should know but no caller is waiting for.
using Warn = std::function<void(std::string_view message)>;

} // namespace tenantctl
