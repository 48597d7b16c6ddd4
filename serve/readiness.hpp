#pragma once

#include "core/verify/verifier.hpp"

namespace tenantctl {

/// Finds out whether this server can write and verify. Probes that come together share one check.
class Readiness {
public:
    /// Gets what is wrong, if anything is. It may be called on any thread.
    using Done = std::function<void(const std::optional<Error>&)>;

    Readiness(Store& store, Verifier& verifier, const Runtime& runtime)
        : store_(store), verifier_(verifier), checker_(runtime, "readiness", {.threads = 1, .waiting = 1}) {}

    void ask(Done done);

private:
    void check();

    Store& store_;
    Verifier& verifier_;
    std::mutex mutex_;
    std::vector<Done> waiting_;
    WorkerPool checker_;
};

} // namespace tenantctl
