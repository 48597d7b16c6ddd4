#include "core/cache/read_cache.hpp"

#include <utility>

namespace tenantctl {
namespace {

constexpr std::size_t cachedAnswerBytes = 64UL * 1024; ///< A larger answer is read from the store each time.
constexpr std::size_t readCacheBytes = 64UL * 1024 * 1024;

template <class Record> std::size_t weightOf(const Record& record) {
    std::size_t bytes = sizeof record;
    Record::forEachColumn(record, [&]<class Field>(std::string_view /*name*/, const Field& field, Trait /*traits*/) {
        if constexpr (std::is_same_v<Field, std::string>) {
            bytes += field.size();
        } else if constexpr (std::is_same_v<Field, std::vector<std::string>>) {
            for (const std::string& item : field) {
                bytes += sizeof(std::string) + item.size();
            }
        }
    });
    return bytes;
}

template <class Record> std::size_t weightOfAll(const std::vector<Record>& records) {
    std::size_t bytes = 0;
    for (const Record& record : records) {
        bytes += weightOf(record);
    }
    return bytes;
}

} // namespace

std::optional<Tenant> ReadCache::tenant(TenantId id) const {
    const std::scoped_lock lock(mutex_);
    const auto held = contents_.tenants.find(id);
    return held == contents_.tenants.end() ? std::nullopt : std::optional(held->second.tenant);
}

std::optional<Tenant> ReadCache::tenantWithSlug(const std::string& slug) const {
    const std::scoped_lock lock(mutex_);
    const auto id = contents_.idsBySlug.find(slug);
    const auto held = id == contents_.idsBySlug.end() ? contents_.tenants.end() : contents_.tenants.find(id->second);
    if (held == contents_.tenants.end() || held->second.tenant.slug != slug) {
        return std::nullopt;
    }
    return held->second.tenant;
}

std::optional<Tenant> ReadCache::tenantWithExternalId(const OtherId& id) const {
    std::optional<TenantId> holder;
    {
        const std::scoped_lock lock(mutex_);
        if (const auto known = contents_.idsByExternalId.find(id); known != contents_.idsByExternalId.end()) {
            holder = known->second;
        }
    }
    auto found = holder ? tenant(*holder) : std::nullopt;
    return found && found->hasOtherId(id) ? found : std::nullopt;
}

std::optional<std::vector<Entitlement>> ReadCache::entitlements(TenantId id) const {
    const std::scoped_lock lock(mutex_);
    const auto held = contents_.tenants.find(id);
    return held == contents_.tenants.end() ? std::nullopt : held->second.entitlements;
}

std::optional<std::vector<Product>> ReadCache::catalog() const {
    const std::scoped_lock lock(mutex_);
    return contents_.catalog;
}

std::optional<std::vector<DeclaredPlan>> ReadCache::plans() const {
    const std::scoped_lock lock(mutex_);
    return contents_.plans;
}

std::optional<UserToken> ReadCache::userToken(TokenId id) const {
    const std::scoped_lock lock(mutex_);
    const auto held = contents_.userTokens.find(id);
    return held == contents_.userTokens.end() ? std::nullopt : std::optional(held->second);
}

ReadCache::Ticket ReadCache::ticket() const {
    const std::scoped_lock lock(mutex_);
    return Ticket{invalidations_};
}

void ReadCache::admit(Ticket ticket, std::size_t bytes, const std::function<void()>& put) {
    Contents dropped; // Freed after the lock is.
    const std::scoped_lock lock(mutex_);
    if (ticket != Ticket{invalidations_} || bytes > cachedAnswerBytes) {
        return;
    }
    if (contents_.bytesKept + bytes > readCacheBytes) {
        dropped = std::exchange(contents_, {});
    }
    contents_.bytesKept += bytes;
    put();
}

void ReadCache::keep(Ticket ticket, const Tenant& tenant) {
    const std::vector<OtherId> externalIds = listOtherIds(tenant.externalIds, {}, {});
    admit(ticket, weightOf(tenant) + tenant.externalIds.size() + externalIds.size() * sizeof(OtherId), [&] {
        for (const OtherId& id : externalIds) {
            contents_.idsByExternalId[id] = tenant.id;
        }
        contents_.tenants[tenant.id].tenant = tenant;
        contents_.idsBySlug[tenant.slug] = tenant.id;
    });
}

void ReadCache::keep(Ticket ticket, const UserToken& token) {
    admit(ticket, weightOf(token), [&] { contents_.userTokens[token.id] = token; });
}

void ReadCache::keep(Ticket ticket, const std::vector<Product>& catalog) {
    admit(ticket, weightOfAll(catalog), [&] { contents_.catalog = catalog; });
}

void ReadCache::keep(Ticket ticket, const std::vector<DeclaredPlan>& plans) {
    admit(ticket, weightOfAll(plans), [&] { contents_.plans = plans; });
}

void ReadCache::keep(Ticket ticket, TenantId id, const std::vector<Entitlement>& entitlements) {
    admit(ticket, weightOfAll(entitlements), [&] {
        if (const auto held = contents_.tenants.find(id); held != contents_.tenants.end()) {
            held->second.entitlements = entitlements;
        }
    });
}

void ReadCache::invalidate(const std::vector<Notice>& notices) {
    std::vector<Contents> dropped; // Freed after the lock is.
    const std::scoped_lock lock(mutex_);
    for (const Notice& notice : notices) {
        if (notice.kind == Stale::everything) {
            dropped.push_back(std::exchange(contents_, {}));
        } else if (notice.kind == Stale::catalog) {
            contents_.catalog.reset();
        } else if (notice.kind == Stale::plan) {
            contents_.plans.reset();
        } else if (notice.kind == Stale::tenant) {
            for (const std::string& name : notice.names) {
                contents_.tenants.erase(TenantId::parse(name).value_or(TenantId{}));
            }
        } else if (notice.kind == Stale::userToken) {
            for (const std::string& name : notice.names) {
                contents_.userTokens.erase(TokenId::parse(name).value_or(TokenId{}));
            }
        } else {
            continue;
        }
        ++invalidations_;
    }
}

} // namespace tenantctl
