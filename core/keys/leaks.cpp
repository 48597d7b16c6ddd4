#include "core/keys/leaks.hpp"

#include "core/access/tokens.hpp"
#include "core/formats/encoding.hpp"
#include "core/keys/foreign_scan.hpp"
#include "core/keys/leak_scan.hpp"
#include "core/keys/secret.hpp"
#include "core/keys/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <span>
#include <tuple>
#include <unordered_map>

namespace tenantctl {
namespace {

constexpr std::size_t longestBareKeyInput = 4096;

std::optional<KeyId> bareKey(const Registry& registry, KeyHasher& hasher, const std::string& bytes) {
    std::string text;
    try {
        text = bytes.size() <= longestBareKeyInput ? trim(decodeText(bytes)) : "";
    } catch (const Error&) {
        return std::nullopt; // It is no text, though it may still have keys in it.
    }
    const auto stored =
        couldBeKey(registry, text, Pace::ending) ? identifyKey(registry, hasher, text, Pace::ending) : std::nullopt;
    return stored ? std::optional(stored->key.id) : std::nullopt;
}

using KeysByPrefix = std::multimap<std::string, StoredKey, std::less<>>;

KeysByPrefix keysWithPrefixesOf(const Registry& registry, const std::set<std::string>& secrets) {
    constexpr std::size_t sliceSize = 1000;
    std::vector<std::string> prefixes(secrets.size());
    std::ranges::transform(secrets, prefixes.begin(), prefixOf);
    prefixes.erase(std::ranges::unique(prefixes).begin(), prefixes.end());
    KeysByPrefix found;
    for (std::size_t start = 0; start < prefixes.size(); start += sliceSize) {
        const auto slice = std::span(prefixes).subspan(start, std::min(sliceSize, prefixes.size() - start));
        const auto read = [&](const View& view) {
            return view.rows.scoped().keys().withPrefixes({slice.begin(), slice.end()});
        };
        for (const StoredKey& stored : registry.read(read, Pace::ending)) {
            found.emplace(stored.key.prefix, stored);
        }
    }
    return found;
}

std::vector<std::string> liveTokensAmong(const Registry& registry, const std::set<std::string>& secrets) {
    std::set<Digest> hashes;
    std::ranges::transform(secrets, std::inserter(hashes, hashes.end()), hashToken);
    std::ranges::transform(secrets, std::inserter(hashes, hashes.end()), hashBoundToken);
    std::vector<std::string> names;
    for (const OperatorToken& token :
         secrets.empty() ? std::vector<OperatorToken>{} : registry.read(listTokens, Pace::ending)) {
        if (hashes.contains(token.hash) && token.liveAt(registry.clock().now())) {
            names.push_back(token.name);
        }
    }
    return names;
}

} // namespace

LeakFindings findLeaks(const Registry& registry, KeyHasher& hasher, const LeakSearch& search) {
    LeakScanner scanner;
    ForeignScanner foreign(registry, hasher);
    std::string start;
    for (std::string bytes = search.nextBytes(); !bytes.empty(); bytes = search.nextBytes()) {
        scanner.feed(bytes);
        foreign.feed(bytes);
        start += start.size() <= longestBareKeyInput ? bytes.substr(0, longestBareKeyInput + 1) : "";
        search.progress("Reading", 0, 0);
    }
    if (const auto id = bareKey(registry, hasher, start)) {
        return {.keys = {*id}, .wasBareKey = true};
    }

    const KeysByPrefix stored = keysWithPrefixesOf(registry, scanner.keys());
    std::size_t checks = 0;
    for (const std::string& secret : scanner.keys()) {
        checks += stored.count(prefixOf(secret));
    }
    if (checks > search.mostChecks) {
        throw invalidField(
            "text", fmt::format("must hold at most {} keys of this registry, not {}", search.mostChecks, checks));
    }

    LeakFindings findings{.liveTokens = liveTokensAmong(registry, scanner.tokens())};
    constexpr std::size_t mostForeignChecks = 300;
    std::set<std::string> foreignSecrets;
    for (const auto& [id, secret] : foreign.finish(std::min(search.mostChecks, mostForeignChecks))) {
        findings.keys.push_back(id);
        foreignSecrets.insert(secret);
    }
    findings.mayMissForeignKeys = foreign.leftSomeUntried();
    std::int64_t done = 0;
    for (const std::string& secret : scanner.keys()) {
        const std::size_t before = findings.keys.size();
        for (auto [entry, end] = stored.equal_range(prefixOf(secret)); entry != end; ++entry) {
            if (hasher.matches(secret, entry->second)) {
                findings.keys.push_back(entry->second.key.id);
            }
        }
        if (findings.keys.size() == before && !foreignSecrets.contains(secret)) {
            findings.unknownPrefixes.emplace_back(prefixOf(secret));
        }
        search.progress("Checking keys", ++done, std::ssize(scanner.keys()));
    }
    return findings;
}

std::vector<LeakedKey> revokeLeakedKeys(Change& change, const std::vector<KeyId>& ids, std::string_view reason) {
    if (ids.empty()) {
        return {};
    }
    Transaction& rows = change.rows();
    std::set<TenantId> owners;
    for (const StoredKey& stored : rows.scoped().keys().withIds(ids)) {
        owners.insert(stored.key.tenantId);
    }
    std::unordered_map<TenantId, std::string> slugs;
    for (const Tenant& tenant : rows.scoped().tenants().withIds({owners.begin(), owners.end()}, Lock::exclusive)) {
        slugs.emplace(tenant.id, tenant.slug);
    }

    std::vector<LeakedKey> leaked;
    std::vector<ApiKey> ended;
    for (StoredKey& stored : rows.scoped().keys().withIds(ids)) { // Read again: they may have changed while we waited.
        ApiKey& key = stored.key;
        const bool wasRevoked = key.revokedAt.has_value();
        if (!wasRevoked) {
            markRevoked(change, key, reason, leakedReason);
            ended.push_back(key);
        }
        leaked.push_back({key, slugs.at(key.tenantId), wasRevoked});
    }
    rows.scoped().keys().update(ended);
    std::ranges::sort(leaked, {}, [](const LeakedKey& one) { return std::tie(one.tenantSlug, one.key.sequence); });
    return leaked;
}

Json toJson(const LeakedKey& leaked) {
    return toJson(leaked.key).add("tenant_slug", leaked.tenantSlug).add("already_revoked", leaked.wasRevoked);
}

} // namespace tenantctl
