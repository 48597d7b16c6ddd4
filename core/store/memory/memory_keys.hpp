#pragma once

#include "core/store/memory/table.hpp"
#include "core/store/store.hpp"

#include <algorithm>

namespace tenantctl::memory {

class MemoryKeys final : public KeyRows {
public:
    explicit MemoryKeys(Table<std::int64_t, StoredKey>& table) : table_(table) {}

    std::vector<StoredKey> withIds(const std::vector<KeyId>& ids) override {
        return among(table_, ids, [](const StoredKey& stored) { return stored.key.id; });
    }

    std::vector<StoredKey> withPrefixes(const std::vector<std::string>& prefixes) override {
        return among(table_, prefixes, [](const StoredKey& stored) { return stored.key.prefix; });
    }

    std::vector<std::string> prefixStartsInUse(const std::vector<std::string>& starts) override {
        std::vector<std::string> used = starts;
        std::erase_if(used, [&](const std::string& start) { return list({.prefixStart = start}, 1).empty(); });
        return used;
    }

    std::vector<ApiKey> list(const KeyFilter& filter, std::optional<std::int64_t> limit) override {
        const auto matches = [&](const StoredKey& stored) {
            const ApiKey& key = stored.key;
            return key.sequence > filter.afterSequence && (!filter.tenantId || filter.tenantId == key.tenantId) &&
                   key.prefix.starts_with(filter.prefixStart) && (!filter.liveAt || key.liveAt(*filter.liveAt)) &&
                   (!filter.unusedSince || key.lastUsedAt.value_or(key.createdAt) <= *filter.unusedSince) &&
                   (!filter.replacedBy || filter.replacedBy == key.replacedBy) &&
                   (!filter.status || filter.status == key.statusAt(filter.statusAt)) &&
                   (!filter.onlyUnrevoked || !key.revokedAt) &&
                   (!filter.issuedByTenantSince ||
                    (key.issuedByTenant && key.createdAt > *filter.issuedByTenantSince)) &&
                   (!filter.expiresBy || (key.expiresAt && *key.expiresAt <= *filter.expiresBy));
        };
        const auto found = table_.select(matches, filter.afterSequence, limit);
        std::vector<ApiKey> keys(found.size());
        std::ranges::transform(found, keys.begin(), &StoredKey::key);
        return keys;
    }

    std::int64_t count(const KeyFilter& filter, std::int64_t most) override { return std::ssize(list(filter, most)); }

    void insert(const std::vector<StoredKey>& keys) override {
        for (StoredKey stored : keys) {
            stored.key.sequence = ++lastSequence_;
            table_.put(lastSequence_, std::move(stored));
        }
    }

    void update(const std::vector<ApiKey>& keys) override {
        for (const ApiKey& key : keys) {
            edit(key.id, [&](StoredKey& stored) { stored.key = updated(stored.key, key); });
        }
    }

    void setHash(KeyId id, const std::string& hash) override {
        edit(id, [&](StoredKey& stored) { stored.hash = hash; });
    }

    void noteUsage(const std::vector<KeyUsage>& usage) override {
        for (const KeyUsage& one : usage) {
            for (StoredKey& stored : withIds({one.keyId})) {
                auto& last = stored.key.lastUsedAt;
                last = one.usedAt && (!last || *one.usedAt >= *last + usageResolution) ? one.usedAt : last;
                stored.fingerprint = one.fingerprint ? one.fingerprint : stored.fingerprint;
                table_.putUnwatched(stored.key.sequence, stored);
            }
        }
    }

private:
    void edit(KeyId id, const std::function<void(StoredKey&)>& change) {
        for (StoredKey& stored : withIds({id})) {
            change(stored);
            table_.put(stored.key.sequence, stored);
        }
    }

    Table<std::int64_t, StoredKey>& table_;
    std::int64_t lastSequence_ = 0;
};

} // namespace tenantctl::memory
