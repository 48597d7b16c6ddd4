#pragma once

#include "core/import/key_file.hpp"
#include "core/provision/plan.hpp"

namespace tenantctl {

/// Takes keys over with their hashes, all or nothing. A key that is already here gets whatever in its row narrows
/// it, and nothing else: an import can end a key's life but never revive it.
Plan importKeys(const Registry& registry, const Actor& actor, const KeyFile& file, RunMode mode,
                const Progress& progress, const Warn& warn = {});

} // namespace tenantctl
