#include "core/portal/bound_rows.hpp"
#include "core/portal/redaction.hpp"

namespace tenantctl::portal {
namespace {

TenantId ownerOfKey(const StoredKey& stored) {
    return stored.key.tenantId;
}

class BoundKeys final : public ScopedKeyRows {
public:
    explicit BoundKeys(Inside inside) : inside_(inside) {}

    std::vector<StoredKey> withIds(const std::vector<KeyId>& ids) override {
        return shown(inside_.whole.keys().withIds(ids));
    }

    std::vector<StoredKey> withPrefixes(const std::vector<std::string>& prefixes) override {
        return shown(inside_.whole.keys().withPrefixes(prefixes));
    }

    /// It decides only which prefixes are tried, so each may as well be.
    std::vector<std::string> prefixStartsInUse(const std::vector<std::string>& starts) override { return starts; }

    std::vector<ApiKey> list(const KeyFilter& filter, std::optional<std::int64_t> limit) override {
        const auto own = narrowed(filter);
        auto keys = own ? inside_.whole.keys().list(*own, limit) : std::vector<ApiKey>{};
        for (ApiKey& key : keys) {
            key = forCustomer(key);
        }
        return keys;
    }

    std::int64_t count(const KeyFilter& filter, std::int64_t most) override {
        const auto own = narrowed(filter);
        return own ? inside_.whole.keys().count(*own, most) : 0;
    }

    void insert(const std::vector<StoredKey>& keys) override {
        inside_.requireWritable(keys, ownerOfKey);
        inside_.whole.keys().insert(keys);
    }

    void update(const std::vector<ApiKey>& keys) override {
        inside_.requireWritable(keys, &ApiKey::tenantId);
        inside_.whole.keys().update(keys);
    }

private:
    /// Nothing if no key can match.
    [[nodiscard]] std::optional<KeyFilter> narrowed(KeyFilter filter) const {
        filter.tenantId = inside_.boundary.namedOrOnly(filter.tenantId);
        return inside_.boundary.holds(filter.tenantId) ? std::optional(std::move(filter)) : std::nullopt;
    }

    [[nodiscard]] std::vector<StoredKey> shown(std::vector<StoredKey> found) const {
        found = inside_.own(std::move(found), ownerOfKey);
        for (StoredKey& stored : found) {
            stored.key = forCustomer(stored.key);
        }
        return found;
    }

    Inside inside_;
};

} // namespace

std::unique_ptr<ScopedKeyRows> boundKeys(Inside inside) {
    return std::make_unique<BoundKeys>(inside);
}

} // namespace tenantctl::portal
