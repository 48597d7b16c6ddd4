#pragma once

#include "core/registry.hpp"
#include "core/runtime/task.hpp"

#include <unordered_map>

namespace tenantctl {

void storeUsage(const Registry& registry, const std::vector<KeyUsage>& usage);

/// Collects last uses and new fingerprints, and writes them once a second and at the end.
class UsageRecorder {
public:
    UsageRecorder(const Registry& registry, const Runtime& runtime);

    void note(const KeyUsage& usage);
    void note(TokenId token, Instant usedAt);

private:
    Turn flushKeys();
    Turn flushTokens();
    std::size_t sizeOf(const auto& pending) {
        const std::scoped_lock lock(mutex_);
        return pending.size();
    }

    const Registry& registry_;
    std::mutex mutex_;
    std::unordered_map<KeyId, KeyUsage> pending_;
    TokenUses pendingTokens_;
    Task keyWriter_;
    Task tokenWriter_;
};

} // namespace tenantctl
