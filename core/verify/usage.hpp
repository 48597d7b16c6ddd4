#pragma once

#include "core/base/progress.hpp"
#include "core/registry.hpp"
#include "core/runtime/workers.hpp"

#include <atomic>
#include <unordered_map>

namespace tenantctl {

void storeUsage(const Registry& registry, const std::vector<KeyUsage>& usage);

/// Collects last uses and new fingerprints, and writes them once a second and when it is destroyed.
class UsageRecorder {
public:
    UsageRecorder(const Registry& registry, Warn warn);
    ~UsageRecorder();

    void note(const KeyUsage& usage);
    void note(TokenId token, Instant usedAt);

private:
    void flushKeys();
    void flushTokens();

    const Registry& registry_;
    Warn warn_;
    std::mutex mutex_;
    std::unordered_map<KeyId, KeyUsage> pending_;
    TokenUses pendingTokens_;
    bool keysFailing_ = false;
    bool tokensFailing_ = false;
    std::atomic<bool> stopping_ = false;
    std::optional<Repeater> flusher_;
};

} // namespace tenantctl
