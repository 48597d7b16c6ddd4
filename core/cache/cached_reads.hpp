#pragma once

#include "core/cache/lease.hpp"
#include "core/cache/read_cache.hpp"

#include <optional>
#include <vector>

namespace tenantctl {

enum class ReadFrom : std::uint8_t {
    memory, ///< It never blocks, and gives nothing if the answer is not cached or the lease has run out.
    store,  ///< It always gives an answer, and offers that to the cache.
};

/// Reads stored rows through the read cache, under the same lease as verification. Where there is no such row, the
/// answer is an empty list. That is never cached.
class CachedReads {
public:
    enum class Purpose : std::uint8_t {
        answers,
        credentials, ///< As for keys, `verify.stale_for` counts, and a standby is not believed.
    };

    template <class Row> using Answer = std::optional<std::vector<Row>>;

    CachedReads(Store& store, ReadCache& cache, const Lease& lease, Purpose purpose)
        : store_(store), cache_(cache), lease_(lease), purpose_(purpose) {}

    [[nodiscard]] Answer<Tenant> tenant(ReadFrom from, TenantId id) const;
    [[nodiscard]] Answer<Tenant> tenantWithSlug(ReadFrom from, const std::string& slug) const;
    [[nodiscard]] Answer<Tenant> tenantWithExternalId(ReadFrom from, const OtherId& id) const;
    [[nodiscard]] Answer<Entitlement> entitlements(ReadFrom from, TenantId id) const;
    [[nodiscard]] Answer<Product> catalog(ReadFrom from) const;

    /// Without their features.
    [[nodiscard]] Answer<DeclaredPlan> plans(ReadFrom from) const;
    [[nodiscard]] Answer<UserToken> userToken(ReadFrom from, TokenId id) const;

private:
    /// Gets no ticket if what it reads must not be kept.
    using Load = std::function<void(Transaction&, std::optional<ReadCache::Ticket>)>;

    [[nodiscard]] bool mayBelieveCache() const;
    void load(const Load& work) const;

    /// For the rows that the cache keeps one by one.
    template <class Row> Answer<Row> one(ReadFrom from, const auto& recall, const auto& select) const;

    Store& store_;
    ReadCache& cache_;
    const Lease& lease_;
    Purpose purpose_;
};

} // namespace tenantctl
