#include "core/store/postgres/tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

namespace tenantctl::postgres {
namespace {

/// The column holds the binding, then the digest.
using FingerprintBytes = std::array<std::uint8_t, sizeof(Fingerprint)>;

std::string fingerprintValue(const std::optional<Fingerprint>& print) {
    return print ? "\\x" + toHex(print->binding) + toHex(print->digest) : "";
}

Sql selectKeys() {
    static const std::string text =
        fmt::format("SELECT {}, hash, fingerprint "
                    "FROM tenantctl.api_keys LEFT JOIN tenantctl.api_key_usage ON key_id = id WHERE true",
                    selectionOf<ApiKey>());
    return {text};
}

Sql keyConditions(const KeyFilter& filter) {
    Sql sql(filter.onlyUnrevoked ? " AND revoked_at IS NULL" : "");
    sql.where("tenant_id = ?", filter.tenantId)
        .where("starts_with(prefix, ?)", filter.prefixStart)
        .where("revoked_at IS NULL AND (expires_at IS NULL OR expires_at > ?)", filter.liveAt)
        .where("coalesce(last_used_at, created_at) <= ?", filter.unusedSince)
        .where("expires_at <= ?", filter.expiresBy)
        .where("replaced_by = ?", filter.replacedBy)
        .where("issued_by_tenant AND created_at > ?", filter.issuedByTenantSince)
        .where("sequence > ?", filter.afterSequence);
    if (filter.status) {
        sql.add(" AND CASE WHEN revoked_at IS NOT NULL THEN 'revoked' WHEN expires_at <= ? THEN 'expired' "
                "WHEN suspended_at IS NOT NULL THEN 'suspended' WHEN replaced_by IS NOT NULL THEN 'rotated' "
                "ELSE 'live' END = ?",
                {filter.statusAt, filter.status});
    }
    return sql;
}

StoredKey readStoredKey(Row& row) {
    StoredKey stored{readRecord<ApiKey>(row), row.text(), std::nullopt};
    if (FingerprintBytes bytes{}; row.bytes(bytes)) {
        stored.fingerprint = std::bit_cast<Fingerprint>(bytes);
    }
    return stored;
}

std::vector<Value> keyValues(const StoredKey& stored) {
    std::vector<Value> values = valuesOf(stored.key);
    values.emplace_back(stored.hash);
    return values;
}

struct KeyUpdateText {
    std::string beforeRows;
    std::string afterRows;
};

/// Values travel as text. A last row, which is made of the table's own columns and matches no key, gives them their
/// types.
KeyUpdateText keyUpdateText() {
    std::vector<std::string> assignments;
    std::vector<std::string> typed;
    for (const std::string& column : columnsWith<ApiKey>(Trait::changeable)) {
        assignments.push_back(fmt::format("{0} = given.{0}", column));
        typed.push_back("(NULL::tenantctl.api_keys)." + column);
    }
    return {fmt::format("UPDATE tenantctl.api_keys SET {} FROM (", join(assignments, ", ")),
            fmt::format(", ({}, NULL::uuid)) AS given ({}, key) WHERE id = key", join(typed, ", "),
                        columnList<ApiKey>(Trait::changeable))};
}

class KeyTable final : public KeyRows {
public:
    explicit KeyTable(TableContext context) : db_(context.db) {}

    std::vector<StoredKey> withIds(const std::vector<KeyId>& ids) override { return find("id", ids); }

    std::vector<StoredKey> withPrefixes(const std::vector<std::string>& prefixes) override {
        return prefixes.empty() ? std::vector<StoredKey>{} : find("prefix", prefixes);
    }

    std::vector<std::string> prefixStartsInUse(const std::vector<std::string>& starts) override {
        return db_.select({"SELECT start FROM unnest(?::text[]) AS start WHERE starts_with("
                           "(SELECT min(prefix) FROM tenantctl.api_keys WHERE prefix >= start), start)",
                           {starts}},
                          std::mem_fn(&Row::text));
    }

    std::vector<ApiKey> list(const KeyFilter& filter, std::optional<std::int64_t> limit) override {
        return db_.select(selectKeys().add(keyConditions(filter)).add(" ORDER BY sequence LIMIT ?", {limit}),
                          readRecord<ApiKey>);
    }

    std::int64_t count(const KeyFilter& filter, std::int64_t most) override {
        return db_.selectInteger(Sql("SELECT count(*) FROM (")
                                     .add(selectKeys())
                                     .add(keyConditions(filter))
                                     .add(" LIMIT ?) AS found", {most}));
    }

    void insert(const std::vector<StoredKey>& keys) override {
        db_.writeRows(fmt::format("INSERT INTO tenantctl.api_keys ({}, hash)", columnsOf<ApiKey>()), keys, keyValues);
        std::vector<KeyUsage> usage;
        for (const StoredKey& stored : keys) {
            if (stored.fingerprint || stored.key.lastUsedAt) {
                usage.push_back({stored.key.id, stored.key.lastUsedAt, stored.fingerprint});
            }
        }
        noteUsage(usage);
    }

    void update(const std::vector<ApiKey>& keys) override {
        static const KeyUpdateText text = keyUpdateText();
        const auto values = [](const ApiKey& key) {
            std::vector<Value> all = valuesWith(key, Trait::changeable);
            all.emplace_back(key.id);
            return all;
        };
        db_.writeRows(text.beforeRows, keys, values, text.afterRows);
    }

    void setHash(KeyId id, const std::string& hash) override {
        db_.run({"UPDATE tenantctl.api_keys SET hash = ? WHERE id = ?", {hash, id}});
    }

    void noteUsage(const std::vector<KeyUsage>& usage) override {
        const std::string isLater = fmt::format(
            "(excluded.last_used_at >= coalesce(known.last_used_at + interval '{} microseconds', '-infinity'))",
            usageResolution.count());
        db_.writeRows(
            "INSERT INTO tenantctl.api_key_usage AS known (key_id, last_used_at, fingerprint) "
            "SELECT key::uuid, used::timestamptz, print::bytea FROM (",
            usage,
            [](const KeyUsage& one) {
                return std::vector<Value>{one.keyId, one.usedAt, fingerprintValue(one.fingerprint)};
            },
            fmt::format(
                // A use is noted a moment later, when the key may have gone with its tenant.
                ") AS given (key, used, print) WHERE (SELECT true FROM tenantctl.api_keys WHERE id = key::uuid) "
                "ON CONFLICT (key_id) DO UPDATE SET fingerprint = coalesce(excluded.fingerprint, known.fingerprint), "
                "last_used_at = CASE WHEN {0} THEN excluded.last_used_at ELSE known.last_used_at END "
                "WHERE {0} OR coalesce(excluded.fingerprint, known.fingerprint) IS DISTINCT FROM known.fingerprint",
                isLater));
    }

private:
    template <class Name> std::vector<StoredKey> find(std::string_view column, const std::vector<Name>& names) {
        auto keys = db_.select(selectKeys().add(" AND ").addLookUp(column, names), readStoredKey);
        std::ranges::sort(keys, {}, [](const StoredKey& stored) { return stored.key.sequence; });
        return keys;
    }

    Connection& db_;
};

} // namespace

std::unique_ptr<KeyRows> keyTable(TableContext context) {
    return std::make_unique<KeyTable>(context);
}

} // namespace tenantctl::postgres
