#pragma once

#include "core/cache/lease.hpp"
#include "core/keys/hasher.hpp"
#include "core/verify/cache.hpp"

#include <string>
#include <unordered_map>
#include <vector>

namespace tenantctl {

/// A key under a prefix that a request's key could have, as the store had it after the request began.
struct Candidate {
    KeyMatch match;
    std::string hash;
};

/// Reads all that a batch of requests waits for in a few statements, and gives it to the cache and to them.
class LookUpRound {
public:
    /// One of the two. With neither it only waits for the tokens and the plans.
    struct Question {
        std::string plaintext;
        SubjectName subject;

        [[nodiscard]] bool empty() const { return plaintext.empty() && subject.empty(); }
    };

    struct Answer {
        std::vector<Candidate> candidates;
        CheckSubject subject;
    };

    LookUpRound(const std::vector<const Question*>& questions, const KeyHasher& hasher, VerifyCache& cache,
                const Lease& lease)
        : questions_(questions), hasher_(hasher), cache_(cache), lease_(lease), prefixesTried_(questions.size()) {}

    /// After the cache's `beginFill`.
    void read(Transaction& rows, const Clock& clock);

    /// One for each question, in their order.
    std::vector<Answer> finish();

private:
    void readKeys(Transaction& rows, const Clock& clock);
    void readStandings(Transaction& rows, const Clock& clock);
    [[nodiscard]] CachedKey toCached(const StoredKey& stored, KeyFacts facts) const;
    [[nodiscard]] CheckSubject subjectOf(const SubjectName& name) const;
    [[nodiscard]] SharedStanding standingOf(TenantId id) const;

    const std::vector<const Question*>& questions_;
    const KeyHasher& hasher_;
    VerifyCache& cache_;
    const Lease& lease_;

    VerifyCache::Fill fill_;
    SharedPlanBook book_;
    std::vector<std::vector<std::string>> prefixesTried_;
    std::unordered_map<std::string, std::vector<std::string>> hashes_; ///< By prefix, as the fill has the keys.
    std::unordered_map<KeyId, KeyFacts> keysAskedFor_;
    std::unordered_map<TenantId, SharedStanding> standings_;
    std::unordered_map<std::string, TenantId> tenantsBySlug_;
};

} // namespace tenantctl
