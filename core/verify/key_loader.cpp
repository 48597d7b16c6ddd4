#include "core/verify/key_loader.hpp"

#include "core/base/lists.hpp"
#include "core/keys/foreign.hpp"
#include "core/keys/secret.hpp"
#include "core/verify/bounds.hpp"
#include "core/verify/charges.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

constexpr Duration pauseBetweenRounds = cacheLease / 4;

} // namespace

KeyLoader::KeyLoader(const Registry& registry, const Runtime& runtime, const KeyHasher& hasher, VerifyCache& cache,
                     Lease& lease)
    : registry_(registry), hasher_(hasher), cache_(cache), lease_(lease),
      rounds_(runtime, {.name = "key-lookups",
                        .pause = pauseBetweenRounds,
                        .run = [this] { return runRound(); },
                        .backlog = [this] { return backlog(); },
                        .trouble = "keys that are not cached cannot be looked up",
                        .isQuietInOutage = true,
                        .longestBackOff = pauseBetweenRounds,
                        .finish = [this] { turnAway(); }}) {}

std::size_t KeyLoader::backlog() {
    const std::scoped_lock lock(mutex_);
    return waiting_.size();
}

void KeyLoader::load(TenantId asking, std::string plaintext, Done done) {
    std::unique_lock lock(mutex_);
    if (turnsAway_ || !waiting_.hasRoomFor(asking)) {
        lock.unlock();
        done(nullptr);
        return;
    }
    waiting_.push(asking, {std::move(plaintext), std::move(done)});
    lock.unlock();
    rounds_.wake();
}

std::vector<KeyLoader::Waiting> KeyLoader::take(std::size_t most) {
    const std::scoped_lock lock(mutex_);
    return waiting_.pop(most);
}

Turn KeyLoader::runRound() {
    const std::vector<Waiting> batch = take(bounds::lookupsInRound);
    if (batch.empty() && cache_.hasCurrentTokens() && cache_.hasCurrentForeignKinds() && !turnsAway_) {
        return Turn::idle;
    }
    const Duration started = registry_.clock().uptime();
    Candidates found;
    try {
        found = lookUp(batch);
    } catch (const std::exception&) {
        cache_.abandonFill();
        lease_.noteStoreAway();
        // A refused connection fails fast, so each request can have its own try. A silent one must not keep them
        // waiting.
        if (registry_.clock().uptime() - started > 500ms) {
            turnAway();
        } else {
            turnsAway_ = false;
        }
        for (const Waiting& waiting : batch) {
            waiting.done(nullptr);
        }
        throw;
    }
    turnsAway_ = false;
    for (std::size_t index = 0; index < batch.size(); ++index) {
        batch[index].done(&found[index]);
    }
    if (batch.size() == bounds::lookupsInRound) {
        return Turn::more;
    }
    // Only a key shows that keys can be looked up.
    return std::ranges::all_of(batch, [](const Waiting& one) { return one.plaintext.empty(); }) ? Turn::idle
                                                                                                : Turn::done;
}

/// Those that are waiting, and those that come until a round goes better.
void KeyLoader::turnAway() {
    {
        const std::scoped_lock lock(mutex_);
        turnsAway_ = true;
    }
    for (const Waiting& waiting : take(bounds::waitingLookups)) {
        waiting.done(nullptr);
    }
}

CachedKey KeyLoader::toCached(const StoredKey& stored, KeyFacts facts) const {
    const auto binding = hasher_.bindingOf(stored.hash);
    const bool usable = stored.fingerprint && stored.fingerprint->binding == binding;
    return {.facts = std::move(facts),
            .fingerprint = usable ? *stored.fingerprint : Fingerprint{.binding = binding},
            .fingerprinted = usable,
            .weakHash = hasher_.isWeak(stored.hash),
            .useNotedAt = stored.key.lastUsedAt.value_or(Instant{})};
}

std::unordered_map<TenantId, SharedStanding> KeyLoader::standingsOf(Transaction& rows,
                                                                    const std::vector<StoredKey>& keys) {
    const bool cacheIsCurrent = lease_.holds();
    std::unordered_map<TenantId, SharedStanding> standings;
    std::vector<TenantId> uncached;
    for (const StoredKey& stored : keys) {
        const TenantId id = stored.key.tenantId;
        if (const auto [entry, isNew] = standings.try_emplace(id, cacheIsCurrent ? cache_.standing(id) : nullptr);
            isNew && !entry->second) {
            uncached.push_back(id);
        }
    }
    for (const SharedStanding& standing : loadStandings(rows, uncached, registry_.clock())) {
        standings[standing->tenant.id] = standing;
    }
    return standings;
}

KeyLoader::Candidates KeyLoader::lookUp(const std::vector<Waiting>& batch) {
    const bool tokensAwaited = std::ranges::any_of(batch, [](const Waiting& one) { return one.plaintext.empty(); });
    const bool foreignAwaited = std::ranges::any_of(
        batch, [](const Waiting& one) { return !one.plaintext.empty() && !isKeyPlaintext(one.plaintext); });

    std::vector<std::vector<std::string>> tried(batch.size());
    std::vector<std::string> prefixes;
    VerifyCache::Fill fill;
    std::vector<StoredKey> keys;
    std::vector<KeyFacts> facts;
    std::unordered_map<TenantId, SharedStanding> standings;
    cache_.beginFill();
    registry_.store().read(Pace::urgent, [&](Transaction& rows) {
        if ((foreignAwaited && !lease_.holds()) || !cache_.hasCurrentForeignKinds()) {
            fill.foreignKinds = foreignKindsIn(rows);
        }
        const ForeignKinds kinds = fill.foreignKinds.value_or(cache_.foreignKinds());
        for (std::size_t index = 0; index < batch.size(); ++index) {
            tried[index] = prefixesToTry(batch[index].plaintext, kinds);
            prefixes.insert(prefixes.end(), tried[index].begin(), tried[index].end());
        }
        removeRepeats(prefixes);
        keys = rows.keys().withPrefixes(prefixes);
        facts = loadKeyFacts(rows, keys, registry_.clock());
        standings = standingsOf(rows, keys);
        if ((tokensAwaited && !lease_.holds()) || !cache_.hasCurrentTokens()) {
            fill.tokens = rows.tokens().all();
        }
    });
    for (const std::string& prefix : prefixes) {
        fill.keys.try_emplace(prefix);
    }
    std::unordered_map<std::string, std::vector<Candidate>> found;
    for (std::size_t index = 0; index < keys.size(); ++index) {
        StoredKey& stored = keys[index];
        fill.keys[stored.key.prefix].push_back(toCached(stored, std::move(facts[index])));
        found[stored.key.prefix].push_back(
            {{.standing = standings[stored.key.tenantId], .prefix = stored.key.prefix}, std::move(stored.hash)});
    }
    for (const auto& [id, standing] : standings) {
        if (standing) {
            fill.standings.push_back(standing);
        }
    }
    cache_.finishFill(fill);
    for (auto& [prefix, candidates] : found) {
        for (std::size_t index = 0; index < candidates.size(); ++index) {
            candidates[index].match.key = std::move(fill.keys[prefix][index]);
        }
    }
    Candidates answers(batch.size());
    for (std::size_t index = 0; index < batch.size(); ++index) {
        for (const std::string& prefix : tried[index]) {
            std::ranges::copy(found[prefix], std::back_inserter(answers[index]));
        }
    }
    return answers;
}

} // namespace tenantctl
