#pragma once

#include "core/registry.hpp"
#include "core/runtime/task.hpp"
#include "core/webhooks/backlog.hpp"

#include <array>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <vector>

namespace tenantctl {

/// Keeps the lag of every endpoint at hand for the metrics, whichever server delivers to it, if any does.
class LagMonitor {
public:
    struct Reading {
        std::string name;
        bool paused = false;
        std::int64_t failures = 0;
        Backlog backlog;
    };

    LagMonitor(const Registry& registry, const Runtime& runtime);

    [[nodiscard]] std::vector<Reading> readings() const;

private:
    struct Measured {
        Reading reading;
        std::int64_t revision = -1; ///< With the two below, what its backlog was counted from.
        EventId position = -1;
        Lead lead;
    };

    std::map<WebhookId, Measured> measure(const View& view);
    Turn runRound();

    const Registry& registry_;
    std::array<EventId, 2> earlierHeads_{};

    mutable std::mutex mutex_;
    std::map<WebhookId, Measured> measured_;
    Task rounds_;
};

} // namespace tenantctl
