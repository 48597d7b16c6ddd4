#include "core/cache/cached_reads.hpp"

namespace tenantctl {

bool CachedReads::mayBelieveCache() const {
    return purpose_ == Purpose::credentials ? lease_.holdsOrIsExcused() : lease_.holds();
}

void CachedReads::load(const Load& work) const {
    // A standby grants no lease, and its rows may be older than notices that were already heard.
    const auto ticket = lease_.holds() ? std::optional(cache_.ticket()) : std::nullopt;
    store_.read(Pace::brief, [&](Transaction& rows) {
        if (!ticket && purpose_ == Purpose::credentials) {
            rows.version(); // It fails on a standby.
        }
        work(rows, ticket);
    });
}

template <class Row>
CachedReads::Answer<Row> CachedReads::one(ReadFrom from, const auto& recall, const auto& select) const {
    std::vector<Row> found;
    if (from == ReadFrom::memory) {
        std::optional<Row> cached = mayBelieveCache() ? recall() : std::nullopt;
        if (!cached) {
            return std::nullopt;
        }
        found.push_back(std::move(*cached));
        return found;
    }
    load([&](Transaction& rows, std::optional<ReadCache::Ticket> ticket) {
        found = select(rows);
        if (ticket && !found.empty()) {
            cache_.keep(*ticket, found.front());
        }
    });
    return found;
}

CachedReads::Answer<Tenant> CachedReads::tenant(ReadFrom from, TenantId id) const {
    return one<Tenant>(
        from, [&] { return cache_.tenant(id); },
        [&](Transaction& rows) { return rows.tenants().withIds({id}, Lock::none); });
}

CachedReads::Answer<Tenant> CachedReads::tenantWithSlug(ReadFrom from, const std::string& slug) const {
    return one<Tenant>(
        from, [&] { return cache_.tenantWithSlug(slug); },
        [&](Transaction& rows) { return rows.tenants().withSlugs({slug}, Lock::none); });
}

CachedReads::Answer<Tenant> CachedReads::tenantWithExternalId(ReadFrom from, const OtherId& id) const {
    return one<Tenant>(
        from, [&] { return cache_.tenantWithExternalId(id); },
        [&](Transaction& rows) { return rows.tenants().withOtherIds({id}); });
}

CachedReads::Answer<UserToken> CachedReads::userToken(ReadFrom from, TokenId id) const {
    return one<UserToken>(
        from, [&] { return cache_.userToken(id); },
        [&](Transaction& rows) {
            const auto token = rows.userTokens().find(id);
            return token ? std::vector{*token} : std::vector<UserToken>{};
        });
}

CachedReads::Answer<Entitlement> CachedReads::entitlements(ReadFrom from, TenantId id) const {
    if (from == ReadFrom::memory) {
        return mayBelieveCache() ? cache_.entitlements(id) : std::nullopt;
    }
    std::vector<Entitlement> found;
    load([&](Transaction& rows, std::optional<ReadCache::Ticket> ticket) {
        found = rows.entitlements().ofTenants({id});
        if (ticket) {
            cache_.keep(*ticket, id, found);
        }
    });
    return found;
}

CachedReads::Answer<Product> CachedReads::catalog(ReadFrom from) const {
    if (from == ReadFrom::memory) {
        return mayBelieveCache() ? cache_.catalog() : std::nullopt;
    }
    std::vector<Product> found;
    load([&](Transaction& rows, std::optional<ReadCache::Ticket> ticket) {
        found = rows.products().all();
        if (ticket) {
            cache_.keep(*ticket, found);
        }
    });
    return found;
}

CachedReads::Answer<DeclaredPlan> CachedReads::plans(ReadFrom from) const {
    if (from == ReadFrom::memory) {
        return mayBelieveCache() ? cache_.plans() : std::nullopt;
    }
    std::vector<DeclaredPlan> found;
    load([&](Transaction& rows, std::optional<ReadCache::Ticket> ticket) {
        found = rows.plans().all();
        for (DeclaredPlan& plan : found) {
            plan.features.clear();
        }
        if (ticket) {
            cache_.keep(*ticket, found);
        }
    });
    return found;
}

} // namespace tenantctl
