#include "core/verify/cache.hpp"

#include "core/keys/secret.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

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

/// Evicts at random, which needs no bookkeeping on the read path and has no worst case that traffic can provoke.
void VerifyCache::admit(std::uint64_t prefix) {
    if (admitted_.size() < capacity_) {
        admitted_.push_back(prefix);
    } else {
        prefixes_.erase(std::exchange(admitted_[random_() % admitted_.size()], prefix));
    }
    size_ = admitted_.size();
}

void VerifyCache::shareRights(KeyFacts& key) {
    constexpr std::size_t mostRemembered = 1000;
    if (commonRights_.size() >= mostRemembered) {
        commonRights_.clear();
    }
    key.rights = commonRights_.try_emplace(*key.rights, key.rights).first->second;
}

void VerifyCache::put(std::string_view prefix, std::vector<CachedKey>& keys) {
    const std::scoped_lock lock(mutex_);
    if (!prefixes_.contains(pack(prefix))) {
        if (keys.empty()) {
            return;
        }
        admit(pack(prefix));
    }
    Entry& entry = prefixes_[pack(prefix)];
    for (CachedKey& key : keys) {
        shareRights(key.facts);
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
    // Absence is never believed: a new key does not wait for servers to hear of it.
    entry = {keys, keys.empty() ? 0 : generation_};
}

void VerifyCache::put(SharedStanding standing) {
    const std::scoped_lock lock(mutex_);
    if (tenants_.size() >
        capacity_) { // There are more than the keys can need, so some are left over from evicted ones.
        tenants_.clear();
    }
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
