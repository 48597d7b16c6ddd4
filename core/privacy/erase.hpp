#pragma once

#include "core/base/progress.hpp"
#include "core/privacy/scope.hpp"
#include "core/registry.hpp"

namespace tenantctl {

struct Erasure {
    std::int64_t events = 0;
    ErasedCopies copies;

    [[nodiscard]] bool isEmpty() const {
        return events + copies.keys + copies.replays + copies.counts + copies.userTokens + copies.entries +
                   copies.slots ==
               0;
    }
};

Json toJson(const Erasure& erasure);

/// Throws unless the database role may erase.
void requireRightToErase(const View& view);

/// What `erase` would do. Like it, this refuses an event that does not fit its hash, since erasing would hide that.
Erasure planErasure(const Registry& registry, const ErasureScope& scope, const Progress& progress);

/// Other ids in the log that may be the same person's, such as `user:ann` or `Ann` for `ann`.
std::vector<std::string> similarActors(const Registry& registry, const ErasureScope& scope, const Progress& progress);

/// Erases in batches, each with its own `audit.erased` event. If it is cut short, the log verifies and running it again
/// finishes the job.
Erasure erase(const Registry& registry, const Actor& actor, const ErasureScope& scope, const Progress& progress);

} // namespace tenantctl
