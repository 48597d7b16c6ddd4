#pragma once

#include "core/cache/lease.hpp"
#include "core/cache/read_cache.hpp"
#include "core/store/store.hpp"

#include <memory>

namespace tenantctl {

/// Two stores over the read cache, under the same lease as verification. Core's reading functions run on them as on
/// any other.
class CachedReads {
public:
    /// The work needs something that is not in memory, or the lease has run out.
    class Miss : public std::exception {};

    enum class Purpose : std::uint8_t {
        answers,
        credentials, ///< As for keys, `verify.stale_for` counts, and a standby is not believed.
    };

    CachedReads(Store& store, ReadCache& cache, const Lease& lease, Purpose purpose);

    /// Never blocks: it throws `Miss` instead.
    [[nodiscard]] Store& fromMemory() const { return *fromMemory_; }

    /// Asks the store for everything, and keeps what it can for `fromMemory`.
    [[nodiscard]] Store& fromStore() const { return *fromStore_; }

private:
    std::unique_ptr<Store> fromMemory_;
    std::unique_ptr<Store> fromStore_;
};

} // namespace tenantctl
