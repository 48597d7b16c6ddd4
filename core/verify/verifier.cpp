#include "core/verify/verifier.hpp"

#include "core/access/tokens.hpp"
#include "core/keys/foreign.hpp"
#include "core/keys/keys.hpp"
#include "core/keys/secret.hpp"
#include "core/verify/bounds.hpp"
#include "core/verify/charges.hpp"

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

/// How long after one noted use of a key the next is noted. With very many keys it grows, and differs from key to
/// key, so that the database sees an even 500 updates a second instead of a burst every minute.
Duration usageInterval(KeyId id, std::size_t cachedKeys) {
    const Duration average = 2ms * static_cast<std::int64_t>(cachedKeys);
    return std::max(usageResolution, average / 2 + average * id.bytes.back() / 256);
}

TenantId askerOf(const VerifyRequest& request) {
    return request.onlyTenants.empty() ? TenantId{} : request.onlyTenants.front();
}

} // namespace

Verdict verifyOnce(const Registry& registry, KeyHasher& hasher, const VerifyRequest& request) {
    if (!isWellFormed(request) || !couldBeKey(registry, request.key)) {
        return Verdict::refuse(Refusal::malformed);
    }
    const auto stored = identifyKey(registry, hasher, request.key);
    if (!stored) {
        return Verdict::refuse(Refusal::unknown);
    }
    // Read again with the tenant, so that the verdict rests on one snapshot.
    Verdict verdict = registry.read([&](const View& view) {
        const auto keys = view.rows.keys().withIds({stored->key.id});
        const SharedStanding standing = loadStanding(view.rows, stored->key.tenantId, registry.clock());
        if (keys.empty() || !standing) {
            return Verdict::refuse(Refusal::unknown);
        }
        Verdict judged = judge(request, loadKeyFacts(view.rows, keys, registry.clock()).front(), standing, view.now);
        previewLimits(view, request, judged);
        return judged;
    });
    // NOLINTBEGIN(bugprone-empty-catch): a database that only lets us read has still given a true verdict
    try {
        if (verdict.valid()) {
            storeUsage(registry, {{stored->key.id, registry.clock().now(),
                                   hasher.storable(hasher.fingerprint(request.key, stored->hash))}});
        }
    } catch (const Error&) {}
    // NOLINTEND(bugprone-empty-catch)
    return verdict;
}

struct Verifier::OwnSiblings {
    OwnSiblings(const Registry& registry, const Options& options, const Warn& warn)
        : runtime(registry.clock(), warn), cache(options.cacheKeys, registry.clock()),
          lease(registry, runtime, options.staleFor, std::bind_front(&VerifyCache::invalidate, &cache)),
          lastUses(registry, runtime) {}

    Runtime runtime;
    VerifyCache cache;
    Lease lease;
    UsageRecorder lastUses;
};

Verifier::Verifier(const Registry& registry, KeyHasher& hasher, const Siblings& siblings)
    : registry_(registry), hasher_(hasher), runtime_(siblings.runtime), cache_(siblings.cache), lease_(siblings.lease),
      usage_(siblings.lastUses), upgrades_(runtime_, "hash-upgrades", bounds::hashUpgrades),
      argon2_(runtime_, "argon2", bounds::hashes(hasher.threads()), bounds::hashes(hasher.threads())),
      loader_(registry, runtime_, hasher, cache_, lease_) {}

Verifier::Verifier(const Registry& registry, KeyHasher& hasher, const Options& options, const Warn& warn)
    : Verifier(registry, hasher, std::make_unique<OwnSiblings>(registry, options, warn)) {}

Verifier::Verifier(const Registry& registry, KeyHasher& hasher, std::unique_ptr<OwnSiblings> own)
    : Verifier(registry, hasher, Siblings{own->runtime, own->cache, own->lease, own->lastUses}) {
    own_ = std::move(own);
}

Verifier::~Verifier() {
    stopping_ = true;
}

std::optional<Verdict> Verifier::tryVerify(const VerifyRequest& request) {
    if (!isWellFormed(request)) {
        return Verdict::refuse(Refusal::malformed);
    }
    if (!lease_.holdsOrIsExcused()) {
        return std::nullopt;
    }
    auto [settled, match] = findCached(request.key);
    if (!settled) {
        return std::nullopt;
    }
    if (!match && !isKeyPlaintext(request.key)) {
        return refuseUnmatched(request.key, Refusal::unknown);
    }
    hits_.fetch_add(1, std::memory_order_relaxed);
    return match ? conclude(request, std::move(*match)) : Verdict::refuse(Refusal::unknown);
}

VerifyCache::Lookup Verifier::findCached(const std::string& plaintext) const {
    const auto digest = hasher_.digestOf(plaintext);
    VerifyCache::Lookup lookup{.settled = true};
    if (isKeyPlaintext(plaintext)) {
        lookup = cache_.find(prefixOf(plaintext), digest);
        if (lookup.match) {
            return lookup;
        }
    }
    lookup.settled = lookup.settled && cache_.hasCurrentForeignKinds();
    for (const std::string& prefix : prefixesToTry(plaintext, cache_.foreignKinds())) {
        VerifyCache::Lookup other = cache_.find(prefix, digest);
        if (other.match) {
            return other;
        }
        lookup.settled = lookup.settled && other.settled;
    }
    return lookup;
}

/// Where there are no foreign keys, text of another form is no key at all, whether or not the store answers.
Verdict Verifier::refuseUnmatched(std::string_view plaintext, Refusal reason) const {
    return Verdict::refuse(isKeyPlaintext(plaintext) || cache_.foreignKinds().any() ? reason : Refusal::malformed);
}

void Verifier::verify(VerifyRequest request, Done done) {
    if (!isWellFormed(request)) {
        done(Verdict::refuse(Refusal::malformed));
        return;
    }
    if (!awaitsBook()) {
        lookUp(std::move(request), std::move(done));
        return;
    }
    const TenantId asking = askerOf(request);
    loader_.load(asking, {},
                 [this, request = std::move(request), done = std::move(done)](const auto* /*loaded*/) mutable {
                     const auto verdict = tryVerify(request);
                     verdict ? done(*verdict) : lookUp(std::move(request), std::move(done));
                 });
}

/// After an edit of a plan, what was cached before needs only the new book, and no look-up of its own.
bool Verifier::awaitsBook() const {
    return lease_.holds() && !cache_.hasCurrentBook();
}

void Verifier::lookUp(VerifyRequest request, Done done) {
    misses_.fetch_add(1, std::memory_order_relaxed);
    KeyLoader::Question question{.plaintext = request.key};
    const TenantId asking = askerOf(request);
    loader_.load(asking, std::move(question),
                 [this, request = std::move(request), done = std::move(done)](const auto* answer) mutable {
                     if (answer != nullptr) {
                         decide({std::move(request), answer->candidates, std::move(done)});
                     } else {
                         done(tryVerify(request).value_or(refuseUnmatched(request.key, Refusal::unavailable)));
                     }
                 });
}

std::optional<CheckSubject> Verifier::tryFind(const SubjectName& name) {
    auto found = lease_.holdsOrIsExcused() ? cache_.find(name) : std::nullopt;
    hits_.fetch_add(found ? 1 : 0, std::memory_order_relaxed);
    return found;
}

void Verifier::find(const SubjectName& name, TenantId asking, const Found& done) {
    const auto lookUpSubject = [this, name, asking, done] {
        misses_.fetch_add(1, std::memory_order_relaxed);
        loader_.load(asking, {.subject = name}, [this, name, done](const auto* answer) {
            const auto found = answer != nullptr ? answer->subject : tryFind(name);
            done(found ? &*found : nullptr);
        });
    };
    if (!awaitsBook()) {
        lookUpSubject();
        return;
    }
    loader_.load(asking, {}, [this, name, done, lookUpSubject](const auto* /*loaded*/) {
        const auto found = tryFind(name);
        found ? done(&*found) : lookUpSubject();
    });
}

Verdict Verifier::conclude(const VerifyRequest& request, KeyMatch match) {
    if (const auto& only = request.onlyTenants;
        !only.empty() && std::ranges::find(only, match.key.facts.tenantId) == only.end()) {
        return refuseUnmatched(request.key, Refusal::unknown);
    }
    const Instant now = registry_.clock().now();
    const KeyId id = match.key.facts.id;
    const bool isDue = now >= nextNoteOfUse(match.key);
    Verdict verdict = judge(request, std::move(match.key.facts), std::move(match.standing), now);
    if (verdict.valid() && isDue) {
        noteUse(match.prefix, id, now);
    }
    if (verdict.valid() && match.key.weakHash) {
        strengthenLater(request.key, match.prefix, id);
    }
    return verdict;
}

Instant Verifier::nextNoteOfUse(const CachedKey& key) const {
    return key.useNotedAt + usageInterval(key.facts.id, cache_.size());
}

void Verifier::noteUse(std::string_view prefix, KeyId id, Instant now) {
    bool due = true; // Unless another thread has just noted it.
    cache_.edit(prefix, id, [&](CachedKey& key) {
        due = now - key.useNotedAt >= usageResolution;
        key.useNotedAt = due ? now : key.useNotedAt;
    });
    if (due) {
        usage_.note({.keyId = id, .usedAt = now});
    }
}

void Verifier::whenCurrent(std::function<void(bool)> done) {
    loader_.load({}, {},
                 [this, done = std::move(done)](const auto* loaded) { done(loaded != nullptr || isCurrent()); });
}

void Verifier::tryLookUp(std::function<void(bool)> done) {
    loader_.load({}, {.plaintext = newKeyPlaintext()},
                 [done = std::move(done)](const auto* loaded) { done(loaded != nullptr); });
}

std::shared_ptr<const Caller> Verifier::tokenHolder(std::string_view plaintext) {
    auto token = cache_.token(hashToken(plaintext));
    token = token ? token : cache_.token(hashBoundToken(plaintext));
    const Instant now = registry_.clock().now();
    if (!token || token->holder.expiredAt(now)) {
        return nullptr;
    }
    if (Instant noted = token->useNotedAt;
        now - noted >= usageResolution && token->useNotedAt.compare_exchange_strong(noted, now)) {
        usage_.note(token->id, now);
    }
    return {token, &token->holder};
}

} // namespace tenantctl
