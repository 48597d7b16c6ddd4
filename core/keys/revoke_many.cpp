#include "core/keys/revoke_many.hpp"

#include "core/base/text.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

/// Unless the reason is long, their events stay below `largeChangeBytes`, and need not queue with the large changes.
constexpr std::int64_t keysInSlice = 250;

/// Up to here, all are revoked in one change or none is.
constexpr std::int64_t mostKeysAtOnce = 1000;

} // namespace

bool hasManyUnrevokedKeys(const Registry& registry, TenantId tenantId) {
    const auto count = [&](const View& view) {
        return view.rows.scoped().keys().count({.tenantId = tenantId, .onlyUnrevoked = true}, mostKeysAtOnce + 1);
    };
    return registry.read(count, Pace::ending) > mostKeysAtOnce;
}

void revokeKeysInSlices(const Registry& registry, const Actor& actor, TenantId tenantId, std::string_view reason,
                        const std::function<void(const std::vector<ApiKey>&)>& revoked) {
    std::optional<Duration> notAwaited;
    const Registry hasty(registry.store(), registry.clock(), notAwaited);
    std::int64_t count = 0;
    try {
        for (KeyFilter filter :
             {KeyFilter{.tenantId = tenantId, .liveAt = registry.clock().now()}, KeyFilter{.tenantId = tenantId}}) {
            const auto revokeSlice = [&](Change& change) {
                return revokeSomeKeys(change, filter, keysInSlice, reason);
            };
            for (bool mayBeMore = true; mayBeMore;) {
                const std::vector<ApiKey> slice = hasty.write(actor, revokeSlice, Pace::ending);
                revoked(slice);
                count += std::ssize(slice);
                mayBeMore = std::ssize(slice) == keysInSlice;
                filter.afterSequence = slice.empty() ? 0 : slice.back().sequence;
            }
        }
    } catch (const Error& error) {
        if (count == 0) {
            throw;
        }
        throw Error(error.code(), fmt::format("it stopped after {}, so repeat it for the rest: {}",
                                              plural(count, "key"), error.what()));
    }
}

} // namespace tenantctl
