#include "core/keys/keys.hpp"
#include "core/keys/secret.hpp"
#include "core/verify/bounds.hpp"
#include "core/verify/verifier.hpp"

// The part of `Verifier` that compares a secret with stored hashes, queues the slow ones, and upgrades the weak ones.

namespace tenantctl {

void Verifier::decide(Attempt attempt) {
    const auto digest = hasher_.digestOf(attempt.request.key);
    for (Candidate& candidate : attempt.candidates) {
        const CachedKey& key = candidate.match.key;
        const bool isQuick = !key.fingerprinted && StoredHash::isQuick(candidate.hash);
        if (isQuick ? findByHash(attempt.request.key, {candidate}).has_value()
                    : key.fingerprinted && equalInConstantTime(key.fingerprint.digest, digest)) {
            attempt.done(conclude(attempt.request, std::move(candidate.match)));
            return;
        }
    }
    std::erase_if(attempt.candidates, [](const Candidate& candidate) {
        return candidate.match.key.fingerprinted || StoredHash::isQuick(candidate.hash);
    });
    if (attempt.candidates.empty()) {
        attempt.done(refuseUnmatched(attempt.request.key, Refusal::unknown));
        return;
    }

    // Attempts with the same secret against the same hashes share one run.
    std::string hashes;
    for (const Candidate& candidate : attempt.candidates) {
        hashes += candidate.hash + "\n";
    }
    const std::string work = hashes + attempt.request.key;
    std::unique_lock lock(mutex_);
    // Guesses at one key must not fill the queue for all the others.
    if (!hashing_.contains(work) && runsAgainst(hashes) >= bounds::waitingHashesOfPrefix) {
        lock.unlock();
        attempt.done(Verdict::refuse(Refusal::unavailable));
        return;
    }
    const TenantId owner = attempt.candidates.front().match.key.facts.tenantId;
    std::vector<Attempt>& sharing = hashing_[work];
    sharing.push_back(std::move(attempt));
    const bool isFirst = sharing.size() == 1;
    lock.unlock();
    if (isFirst && !argon2_.submit(owner, [this, work](bool late) { runArgon2(work, late); })) {
        runArgon2(work, true);
    }
}

/// Called with the lock held.
std::size_t Verifier::runsAgainst(const std::string& hashes) const {
    std::size_t runs = 0;
    for (auto run = hashing_.lower_bound(hashes); run != hashing_.end() && run->first.starts_with(hashes); ++run) {
        ++runs;
    }
    return runs;
}

void Verifier::runArgon2(const std::string& work, bool late) {
    std::unique_lock lock(mutex_);
    const Attempt first = hashing_.at(work).front();
    lock.unlock();

    std::optional<std::size_t> matched;
    bool answered = false;
    try {
        if (!late && !stopping_) {
            matched = findByHash(first.request.key, first.candidates);
            answered = true;
        }
    } catch (const std::exception& error) {
        runtime_.warn(error.what());
    }

    lock.lock();
    auto finished = hashing_.extract(work);
    lock.unlock();
    for (Attempt& attempt : finished.mapped()) {
        attempt.done(matched ? conclude(attempt.request, std::move(attempt.candidates[*matched].match))
                             : Verdict::refuse(answered ? Refusal::unknown : Refusal::unavailable));
    }
}

std::optional<std::size_t> Verifier::findByHash(const std::string& plaintext,
                                                const std::vector<Candidate>& candidates) {
    for (std::size_t index = 0; index < candidates.size(); ++index) {
        const std::string& prefix = candidates[index].match.prefix;
        const KeyId id = candidates[index].match.key.facts.id;
        StoredKey stored{.hash = candidates[index].hash};
        // The right secret may have come by while this one was queued.
        cache_.edit(prefix, id, [&](const CachedKey& key) {
            stored.fingerprint = key.fingerprinted ? std::optional(key.fingerprint) : std::nullopt;
        });
        if (!hasher_.matches(plaintext, stored)) {
            continue;
        }
        const Fingerprint print = hasher_.fingerprint(plaintext, stored.hash);
        cache_.edit(prefix, id, [&](CachedKey& key) {
            if (key.fingerprint.binding == print.binding) {
                key.fingerprint = print;
                key.fingerprinted = true;
            }
        });
        if (const auto storable = hasher_.storable(print)) {
            usage_.note({.keyId = id, .fingerprint = storable});
        }
        return index;
    }
    return std::nullopt;
}

void Verifier::strengthenLater(const std::string& plaintext, std::string_view prefix, KeyId id) {
    const auto strengthen = [this, plaintext, id](bool late) {
        try {
            if (!late && !stopping_) {
                strengthenHash(registry_, hasher_, id, plaintext);
            }
        } catch (const std::exception& error) {
            runtime_.warn(std::string("a weak hash was not upgraded: ") + error.what());
        }
    };
    // With the queue full the mark stays, and a later use tries again.
    cache_.edit(prefix, id, [&](CachedKey& key) { key.weakHash = key.weakHash && !upgrades_.submit(strengthen); });
}

} // namespace tenantctl
