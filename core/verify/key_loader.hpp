#pragma once

#include "core/cache/lease.hpp"
#include "core/keys/hasher.hpp"
#include "core/registry.hpp"
#include "core/runtime/fair_queue.hpp"
#include "core/runtime/task.hpp"
#include "core/verify/bounds.hpp"
#include "core/verify/look_up_round.hpp"

#include <atomic>

namespace tenantctl {

/// Fills the cache in rounds, each of which reads the keys and tenants that requests are waiting for in one snapshot.
class KeyLoader {
public:
    using Question = LookUpRound::Question;
    using Answer = LookUpRound::Answer;

    /// Called on the loader's thread, with null if the store could not be read.
    using Done = std::function<void(const Answer*)>;

    KeyLoader(const Registry& registry, const Runtime& runtime, const KeyHasher& hasher, VerifyCache& cache,
              Lease& lease);

    /// Waits for a round that starts after this call. Turns rotate among those who ask, of whom operators are the nil
    /// id.
    void load(TenantId asking, Question question, Done done);

private:
    struct Waiting {
        Question question;
        Done done;
    };

    std::vector<Waiting> take(std::size_t most);
    std::size_t backlog();
    Turn runRound();
    void turnAway();
    std::vector<Answer> lookUp(const std::vector<Waiting>& batch);

    const Registry& registry_;
    const KeyHasher& hasher_;
    VerifyCache& cache_;
    Lease& lease_;

    std::mutex mutex_;
    FairQueue<Waiting> waiting_{bounds::waitingLookups};
    std::atomic<bool> turnsAway_ = false;
    Task rounds_;
};

} // namespace tenantctl
