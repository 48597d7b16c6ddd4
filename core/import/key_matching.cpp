#include "core/import/key_matching.hpp"

#include "core/base/lists.hpp"
#include "core/keys/foreign.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <span>
#include <tuple>
#include <unordered_map>

namespace tenantctl {
namespace {

/// The first verify of any of them runs argon2 on each.
constexpr std::size_t mostKeysWithOneStart = 20;

enum class Sameness : std::uint8_t { same, different, unknown };

Sameness compareSecrets(const KeyRow& row, const std::string& otherHash) {
    if (row.hash == otherHash) {
        return Sameness::same;
    }
    try {
        const StoredHash ours = StoredHash::parse(row.hash);
        const StoredHash other = StoredHash::parse(otherHash);
        if (!row.plaintext.empty()) {
            return other.matches(row.plaintext) ? Sameness::same : Sameness::different;
        }
        if (ours.scheme == other.scheme && ours.cost == other.cost && ours.salt == other.salt &&
            ours.digest.size() == other.digest.size()) {
            return ours.digest == other.digest ? Sameness::same : Sameness::different;
        }
    } catch (const Error&) {} // NOLINT(bugprone-empty-catch): a stored hash that cannot be read tells nothing
    return Sameness::unknown;
}

/// What names a secret within one file. A foreign hash does so whatever prefix it comes with.
std::string secretName(const KeyRow& row) {
    return isForeignPrefix(row.prefix) || StoredHash::isQuick(row.hash) ? row.hash : row.prefix + row.hash;
}

/// A row without an id gets the same one every time, so that a repeat finds its key even after the hash was upgraded.
KeyId idOf(const KeyRow& row) {
    if (row.id) {
        return *row.id;
    }
    KeyId id;
    blake2b(id.bytes, secretName(row));
    id.bytes[6] = (id.bytes[6] & 0x0fU) | 0x80U; // version 8: made by the application
    id.bytes[8] = (id.bytes[8] & 0x3fU) | 0x80U;
    return id;
}

bool wasMadeFromHash(KeyId id) {
    return (id.bytes[6] & 0xf0U) == 0x80U;
}

std::string markerOf(const std::string& prefix) {
    return prefix.substr(0, digestMarker.size());
}

struct ImportedKey {
    KeyId id;
    bool isLive;
};

/// By tenant, name and a marker.
using ImportedKeys = std::multimap<std::tuple<TenantId, std::string, std::string>, ImportedKey>;

class KeyMatcher {
public:
    KeyMatcher(const View& view, FileProblems& problems)
        : view_(view), problems_(problems), kinds_(foreignKindsIn(view.rows)) {}

    void load(std::span<const PlacedKey> slice) {
        std::vector<KeyId> ids;
        std::vector<std::string> prefixes;
        for (const PlacedKey& placed : slice) {
            ids.push_back(idOf(*placed.row));
            std::ranges::move(prefixesOf(*placed.row), std::back_inserter(prefixes));
        }
        for (const auto& found : {view_.rows.keys().withIds(ids), view_.rows.keys().withPrefixes(prefixes)}) {
            for (const StoredKey& stored : found) {
                if (const auto [entry, isNew] = stored_.try_emplace(stored.key.id, stored); isNew) {
                    byPrefix_[stored.key.prefix].push_back(&entry->second);
                }
            }
        }
    }

    /// The first pass, for what the hash or the id settles. A key that one row claims is no other row's.
    void claim(PlacedKey& placed) {
        const KeyRow& row = *placed.row;
        placed.id = idOf(row);
        for (const StoredKey* stored : neighboursOf(placed)) {
            if (compareSecrets(row, stored->hash) == Sameness::same) {
                placed.id = stored->key.id;
                break;
            }
        }
        placed.id = idsBySecret_.try_emplace(secretName(row), placed.id).first->second;
        requireUnclaimed(placed);
        if (const auto found = stored_.find(placed.id); found != stored_.end()) {
            const StoredKey& stored = found->second;
            if (stored.key.tenantId != placed.tenantId ||
                (stored.key.prefix != row.prefix && compareSecrets(row, stored.hash) != Sameness::same)) {
                throw Error(ErrorCode::conflict,
                            fmt::format("key {} is already here with another tenant or prefix", placed.id.str()));
            }
        }
    }

    /// The second pass, for keys that may have been rehashed.
    void settle(PlacedKey& placed) {
        const KeyRow& row = *placed.row;
        std::vector<const ApiKey*> doubles;
        std::vector<const ApiKey*> namesakes;
        for (const StoredKey* stored : neighboursOf(placed)) {
            if (mayBe(row, *stored)) {
                doubles.push_back(&stored->key);
                if (isNamesake(placed, stored->key)) {
                    namesakes.push_back(&stored->key);
                }
            }
        }
        if (const auto found = stored_.find(placed.id); found != stored_.end()) {
            refuseLiveTwin(row, found->second.key, namesakes);
        } else if (namesakes.size() == 1) {
            placed.id = namesakes.front()->id;
            requireUnclaimed(placed);
            problems_.warn(*row.source, fmt::format("taken to be key {} with another hash; if it is a different key, "
                                                    "give it another name",
                                                    placed.id.str()));
        } else {
            admitAsNew(placed, doubles, namesakes.size() > 1);
        }
    }

private:
    [[nodiscard]] std::vector<std::string> prefixesOf(const KeyRow& row) const {
        std::vector<std::string> prefixes = prefixesToTry(row.plaintext, kinds_);
        prefixes.push_back(row.prefix);
        if (kinds_.byDigest && !isForeignPrefix(row.prefix) && StoredHash::isQuick(row.hash)) {
            prefixes.push_back(prefixForDigest(asBytes(StoredHash::parse(row.hash).digest)));
        }
        removeRepeats(prefixes);
        return prefixes;
    }

    /// Many keys share a start, so there only the tenant's own count, and any with the very same hash.
    [[nodiscard]] std::vector<const StoredKey*> neighboursOf(const PlacedKey& placed) const {
        std::vector<const StoredKey*> neighbours;
        for (const std::string& prefix : prefixesOf(*placed.row)) {
            if (const auto found = byPrefix_.find(prefix); found != byPrefix_.end()) {
                std::ranges::copy_if(found->second, std::back_inserter(neighbours), [&](const StoredKey* stored) {
                    return !prefix.starts_with(startMarker) || stored->key.tenantId == placed.tenantId ||
                           stored->hash == placed.row->hash;
                });
            }
        }
        return neighbours;
    }

    void requireUnclaimed(const PlacedKey& placed) {
        if (const auto [first, isNew] = lines_.try_emplace(placed.id, placed.row->source->line()); !isNew) {
            throw invalidField("hash", "or id is the same as on " + problems_.placeOf(first->second));
        }
    }

    /// Two ids that a registry gave stand for two keys. One that we made from a hash says nothing.
    [[nodiscard]] bool mayBe(const KeyRow& row, const StoredKey& stored) const {
        const bool idsDiffer = row.id && !wasMadeFromHash(*row.id) && !wasMadeFromHash(stored.key.id);
        return !lines_.contains(stored.key.id) && !idsDiffer && row.plaintext.empty() &&
               compareSecrets(row, stored.hash) == Sameness::unknown;
    }

    static bool isNamesake(const PlacedKey& placed, const ApiKey& key) {
        const KeyRow& row = *placed.row;
        const bool sameBirth = row.createdAt == key.createdAt && !isForeignPrefix(key.prefix);
        return key.tenantId == placed.tenantId && ((row.hasName && row.fields.name == key.name) || sameBirth);
    }

    /// 1.0.0 added the revoked row of a rehashed key as a second key, and left the first one live.
    void refuseLiveTwin(const KeyRow& row, const ApiKey& matched, const std::vector<const ApiKey*>& namesakes) const {
        for (const ApiKey* twin : namesakes) {
            if (!row.liveAt(view_.now) && !matched.liveAt(view_.now) && twin->liveAt(view_.now)) {
                throw Error(ErrorCode::conflict,
                            fmt::format("the key is dead, but the live key {} may be the same one with another hash",
                                        twin->id.str()),
                            "Revoke that one, or give it a row of its own if it is another key");
            }
        }
    }

    void admitAsNew(const PlacedKey& placed, const std::vector<const ApiKey*>& doubles, bool hasSeveralNamesakes) {
        const KeyRow& row = *placed.row;
        for (const ApiKey* key : doubles) {
            if (hasSeveralNamesakes || row.liveAt(view_.now) != key->liveAt(view_.now)) {
                throw Error(ErrorCode::conflict,
                            fmt::format("this may be key {} ({}) with another hash", key->id.str(), quote(key->name)),
                            "If it is, give the row that id; if not, give that key a row of its own");
            }
            if (!isForeignPrefix(key->prefix)) {
                problems_.warn(*row.source, fmt::format("added beside key {}, which has the same prefix but another "
                                                        "name or tenant",
                                                        key->id.str()));
            }
        }
        std::vector<const PlacedKey*>& added = added_[row.prefix];
        if (row.prefix.starts_with(startMarker) &&
            added.size() + byPrefix_[row.prefix].size() >= mostKeysWithOneStart) {
            throw invalidField("prefix", fmt::format("must hold more of the key's first characters: a salted hash is "
                                                     "found by them, and at most {} keys may share them or have none",
                                                     mostKeysWithOneStart));
        }
        refuseTwinInFile(placed, added);
        refuseTwinOfAnotherKind(placed);
        added.push_back(&placed);
    }

    /// A SHA-256 and a salted hash of one key share nothing, not even a prefix. Only the name is left to go by.
    void refuseTwinOfAnotherKind(const PlacedKey& placed) {
        const KeyRow& row = *placed.row;
        if (!row.hasName || !row.plaintext.empty() || (!kinds_.any() && !isForeignPrefix(row.prefix))) {
            return;
        }
        const auto [first, last] = importedKeys().equal_range({placed.tenantId, row.fields.name, markerOf(row.prefix)});
        for (auto entry = first; entry != last; ++entry) {
            const ImportedKey& key = entry->second;
            if (!lines_.contains(key.id) && key.isLive != row.liveAt(view_.now)) {
                throw Error(ErrorCode::conflict,
                            fmt::format("this may be key {} with another kind of hash, and only one of them is live",
                                        key.id.str()),
                            "If it is, revoke that key and remove the row; if not, give the row another name");
            }
        }
    }

    /// The keys that came without an id, filed under each marker that is not their own.
    const ImportedKeys& importedKeys() {
        constexpr std::int64_t pageSize = 5000;
        for (KeyFilter filter; !importedKeysLoaded_;) {
            const auto page = view_.rows.keys().list(filter, pageSize);
            for (const ApiKey& key : page) {
                for (const std::string_view marker : {std::string_view("bp_"), digestMarker, startMarker}) {
                    if (wasMadeFromHash(key.id) && marker != markerOf(key.prefix)) {
                        importedKeys_.emplace(std::tuple(key.tenantId, key.name, marker),
                                              ImportedKey{key.id, key.liveAt(view_.now)});
                    }
                }
                filter.afterSequence = key.sequence;
            }
            importedKeysLoaded_ = std::ssize(page) < pageSize;
        }
        return importedKeys_;
    }

    /// Two exports, pasted together, can have a key from before and after it was rehashed.
    void refuseTwinInFile(const PlacedKey& placed, const std::vector<const PlacedKey*>& added) const {
        constexpr std::size_t mostCompared = 100;
        const KeyRow& row = *placed.row;
        for (const PlacedKey* earlier : std::span(added).first(std::min(added.size(), mostCompared))) {
            const KeyRow& other = *earlier->row;
            if (earlier->tenantId == placed.tenantId && row.hasName && other.fields.name == row.fields.name &&
                !(row.id && other.id) && row.liveAt(view_.now) != other.liveAt(view_.now) &&
                compareSecrets(row, other.hash) == Sameness::unknown) {
                throw Error(ErrorCode::conflict,
                            fmt::format("this may be the key of {} with another hash, and only one of them is live",
                                        problems_.placeOf(other.source->line())),
                            "Remove the live row, or give both an id if they are two keys");
            }
        }
    }

    const View& view_;
    FileProblems& problems_;
    ForeignKinds kinds_;
    std::unordered_map<KeyId, StoredKey> stored_;
    std::unordered_map<std::string, std::vector<const StoredKey*>> byPrefix_;
    std::unordered_map<std::string, KeyId> idsBySecret_;
    std::unordered_map<KeyId, std::uint32_t> lines_; ///< Of the row that has claimed each.
    std::unordered_map<std::string, std::vector<const PlacedKey*>> added_;
    ImportedKeys importedKeys_;
    bool importedKeysLoaded_ = false;
};

} // namespace

std::vector<PlacedKey> matchKeys(const View& view, std::vector<PlacedKey> rows, FileProblems& problems,
                                 const Progress& progress) {
    constexpr std::size_t sliceSize = 2000;
    KeyMatcher matcher(view, problems);
    std::vector<PlacedKey*> claimed;
    for (std::size_t start = 0; start < rows.size(); start += sliceSize) {
        const auto slice = std::span(rows).subspan(start, std::min(sliceSize, rows.size() - start));
        matcher.load(slice);
        for (PlacedKey& placed : slice) {
            if (problems.attempt(*placed.row->source, [&] { matcher.claim(placed); })) {
                claimed.push_back(&placed);
            }
        }
        progress("Matching keys", static_cast<std::int64_t>(start + slice.size()), std::ssize(rows));
    }
    std::vector<PlacedKey> settled;
    for (PlacedKey* placed : claimed) {
        if (problems.attempt(*placed->row->source, [&] { matcher.settle(*placed); })) {
            settled.push_back(*placed);
        }
    }
    return settled;
}

} // namespace tenantctl
