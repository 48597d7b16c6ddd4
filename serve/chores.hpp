#pragma once

#include "core/registry.hpp"
#include "core/runtime/task.hpp"

#include <list>

namespace tenantctl {

/// What every server does for the store because time passes. Each is a task of its own, so none holds up another.
std::list<Task> startChores(const Registry& registry, const Runtime& runtime, Duration entryRetention);

} // namespace tenantctl
