#pragma once

#include "core/base/progress.hpp"
#include "core/registry.hpp"

// A restored dump has the original's receivers, Stripe customers and credentials.

namespace tenantctl {

/// What one run has paused or revoked.
struct DetachedCopy {
    std::int64_t webhooks = 0;
    std::int64_t tokens = 0;
    std::int64_t userTokens = 0;
    std::int64_t keys = 0;
};

/// Pauses every webhook, stops the work with Stripe and revokes every token in one change, and then the keys in slices.
/// A repeat goes on where a run has stopped.
DetachedCopy detachCopy(const Registry& registry, const Actor& actor, const std::string& database,
                        const Progress& progress);

/// Whether the last run was cut off, so that some keys of the original may still work.
bool isDetachUnfinished(const View& view);

/// False if the work was not stopped.
bool resumeStripe(Change& change, const std::string& database);

Json toJson(const DetachedCopy& detached);

} // namespace tenantctl
