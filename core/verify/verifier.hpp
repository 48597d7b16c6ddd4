#pragma once

#include "core/runtime/fair_pool.hpp"
#include "core/verify/admission.hpp"
#include "core/verify/key_loader.hpp"
#include "core/verify/usage.hpp"

namespace tenantctl {

/// Verifies one key straight from the store, for a process that will not verify another.
Verdict verifyOnce(const Registry& registry, KeyHasher& hasher, const VerifyRequest& request);

/// Verifies keys and operator tokens for a server, and finds the subjects of checks. No call blocks.
class Verifier {
public:
    struct Options {
        std::size_t cacheKeys = 1'000'000;
        Duration staleFor{};
        Admission::Options metering;
        std::size_t hotKeys = 131'072; ///< For each network thread. With none, every call takes the general path.
    };

    using Done = std::function<void(const Verdict&)>;

    /// What it works with, and the server owns. The lease must pass its notices on to the cache.
    struct Siblings {
        const Runtime& runtime;
        VerifyCache& cache;
        Lease& lease;
        UsageRecorder& lastUses;
    };

    Verifier(const Registry& registry, KeyHasher& hasher, const Siblings& siblings);

    /// With siblings of its own, for a program that has no server.
    Verifier(const Registry& registry, KeyHasher& hasher, const Options& options, const Warn& warn);
    ~Verifier();

    /// The usual path: answers from memory, or not at all.
    std::optional<Verdict> tryVerify(const VerifyRequest& request);

    /// Asks the store, and argon2 if it must. `done` may be called on any thread.
    void verify(VerifyRequest request, Done done);

    /// The same two for the subject of a check. `done` gets null if the store cannot be read.
    using Found = std::function<void(const CheckSubject*)>;
    std::optional<CheckSubject> tryFind(const SubjectName& name);
    void find(const SubjectName& name, TenantId asking, const Found& done);

    /// What the cache has, whether or not the lease holds. These count and note nothing.
    [[nodiscard]] VerifyCache::Lookup findCached(const std::string& plaintext) const;
    [[nodiscard]] std::optional<CheckSubject> findCached(const SubjectName& name) const { return cache_.find(name); }

    /// From when a valid verify of the key is noted as its last use.
    [[nodiscard]] Instant nextNoteOfUse(const CachedKey& key) const;

    /// Whether `tokenHolder` can be believed right now.
    [[nodiscard]] bool isCurrent() const { return lease_.holdsOrIsExcused() && cache_.hasCurrentTokens(); }

    /// Calls `done(true)` once `tokenHolder` shows every change that returned before this call.
    void whenCurrent(std::function<void(bool)> done);

    /// Null unless the token is live. It counts as a use.
    [[nodiscard]] std::shared_ptr<const Caller> tokenHolder(std::string_view plaintext);

    /// Asks the store about a key, as a verify would, and says whether that worked.
    void tryLookUp(std::function<void(bool)> done);

    [[nodiscard]] std::size_t cachedKeys() const { return cache_.size(); }
    [[nodiscard]] std::size_t argon2Waiting() const { return argon2_.waiting(); }
    [[nodiscard]] std::uint64_t cacheHits() const { return hits_; }
    [[nodiscard]] std::uint64_t cacheMisses() const { return misses_; }

private:
    struct OwnSiblings;

    /// Each keeps the rows that it read itself: one that joins late may have to see a later change.
    struct Attempt {
        VerifyRequest request;
        std::vector<Candidate> candidates;
        Done done;
    };

    Verifier(const Registry& registry, KeyHasher& hasher, std::unique_ptr<OwnSiblings> own);

    [[nodiscard]] Verdict refuseUnmatched(std::string_view plaintext, Refusal reason) const;
    [[nodiscard]] bool awaitsBook() const;
    void lookUp(VerifyRequest request, Done done);
    void decide(Attempt attempt);
    [[nodiscard]] std::size_t runsAgainst(const std::string& hashes) const;
    void runArgon2(const std::string& work, bool late);
    std::optional<std::size_t> findByHash(const std::string& plaintext, const std::vector<Candidate>& candidates);
    Verdict conclude(const VerifyRequest& request, KeyMatch match);
    void noteUse(std::string_view prefix, KeyId id, Instant now);
    void strengthenLater(const std::string& plaintext, std::string_view prefix, KeyId id);

    std::unique_ptr<OwnSiblings> own_;
    const Registry& registry_;
    KeyHasher& hasher_;
    Runtime runtime_;
    VerifyCache& cache_;
    Lease& lease_;
    UsageRecorder& usage_;

    std::atomic<std::uint64_t> hits_ = 0;
    std::atomic<std::uint64_t> misses_ = 0;
    std::atomic<bool> stopping_ = false;
    std::mutex mutex_;
    std::map<std::string, std::vector<Attempt>> hashing_;

    WorkerPool upgrades_;
    FairPool argon2_;
    KeyLoader loader_;
};

} // namespace tenantctl
