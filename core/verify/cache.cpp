#include "core/verify/cache.hpp"

#include "core/keys/secret.hpp"

#include <algorithm>
#include <cstring>

namespace tenantctl {
namespace {

/// The eight characters after `bp_` are exactly one machine word.
std::uint64_t pack(std::string_view prefix) {
    std::uint64_t packed = 0;
    if (prefix.size() == prefixLength) {
        std::memcpy(&packed, &prefix[prefixLength - sizeof packed], sizeof packed);
    }
    return packed;
}

} // namespace

VerifyCache::Lookup VerifyCache::find(std::string_view prefix, Bytes digest) const {
    const std::scoped_lock lock(mutex_);
    const auto entry = prefixes_.find(pack(prefix));
    if (entry == prefixes_.end() || entry->second.generation != generation_) {
        return {};
    }
    bool allFingerprinted = true;
    for (const CachedKey& key : entry->second.keys) {
        allFingerprinted = allFingerprinted && key.fingerprinted;
        if (key.fingerprinted && equalInConstantTime(key.fingerprint.digest, digest)) {
            const auto tenant = tenants_.find(key.facts.tenantId);
            return tenant == tenants_.end() ? Lookup{} : Lookup{true, KeyMatch{key, tenant->second}};
        }
    }
    return {.settled = allFingerprinted};
}

SharedStanding VerifyCache::standing(TenantId id) const {
    const std::scoped_lock lock(mutex_);
    const auto found = tenants_.find(id);
    return found == tenants_.end() ? nullptr : found->second;
}

std::shared_ptr<const Caller> VerifyCache::tokenHolder(const Digest& hash) const {
    const std::scoped_lock lock(mutex_);
    const auto found = tokens_.find(hash);
    return found == tokens_.end() ? nullptr : found->second;
}

std::size_t VerifyCache::size() const {
    const std::scoped_lock lock(mutex_);
    return prefixes_.size();
}

/// Evicts at random, which needs no bookkeeping on the read path and has no worst case that traffic can provoke.
template <class Map> void VerifyCache::makeRoom(Map& map) {
    while (!map.empty() && map.size() >= capacity_) {
        if (const std::size_t bucket = random_() % map.bucket_count(); map.bucket_size(bucket) > 0) {
            map.erase(map.find(map.begin(bucket)->first));
        }
    }
}

void VerifyCache::put(std::string_view prefix, std::vector<CachedKey>& keys) {
    const std::scoped_lock lock(mutex_);
    if (keys.empty()) {
        prefixes_.erase(pack(prefix));
        return;
    }
    if (!prefixes_.contains(pack(prefix))) {
        makeRoom(prefixes_);
    }
    Entry& entry = prefixes_[pack(prefix)];
    for (CachedKey& key : keys) {
        for (const CachedKey& known : entry.keys) {
            if (known.facts.id != key.facts.id) {
                continue;
            }
            key.useNotedAt = std::max(key.useNotedAt, known.useNotedAt);
            if (known.fingerprinted && known.fingerprint.binding == key.fingerprint.binding) {
                key.fingerprint = known.fingerprint;
                key.fingerprinted = true;
            }
        }
    }
    entry = {keys, generation_};
}

void VerifyCache::put(SharedStanding standing) {
    const std::scoped_lock lock(mutex_);
    makeRoom(tenants_);
    const TenantId id = standing->tenant.id;
    tenants_[id] = std::move(standing);
}

void VerifyCache::putTokens(const std::vector<OperatorToken>& tokens) {
    const std::scoped_lock lock(mutex_);
    tokens_.clear();
    for (const OperatorToken& token : tokens) {
        if (!token.revokedAt) {
            tokens_[token.hash] =
                std::make_shared<Caller>(Caller{"token:" + token.name, token.name, token.roles, token.expiresAt});
        }
    }
}

void VerifyCache::invalidate(std::string_view prefix) {
    const std::scoped_lock lock(mutex_);
    if (const auto entry = prefixes_.find(pack(prefix)); entry != prefixes_.end()) {
        entry->second.generation = 0;
    }
}

void VerifyCache::invalidate(TenantId id) {
    const std::scoped_lock lock(mutex_);
    tenants_.erase(id);
}

void VerifyCache::invalidateAll() {
    const std::scoped_lock lock(mutex_);
    ++generation_;
    tenants_.clear();
}

void VerifyCache::edit(std::string_view prefix, KeyId id, const std::function<void(CachedKey&)>& edit) {
    const std::scoped_lock lock(mutex_);
    if (const auto entry = prefixes_.find(pack(prefix)); entry != prefixes_.end()) {
        for (CachedKey& key : entry->second.keys) {
            if (key.facts.id == id) {
                edit(key);
            }
        }
    }
}

} // namespace tenantctl
