#pragma once

#include "core/registry.hpp"
#include "core/runtime/task.hpp"
#include "core/webhooks/feed.hpp"
#include "core/webhooks/leases.hpp"
#include "core/webhooks/sender.hpp"

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>

namespace tenantctl {

/// Delivers to the endpoints whose leases this server holds, from construction on.
///
/// One thread does all the work on the store, in rounds: it reads the log into the channels' outboxes, and saves how
/// far they have come. The sender has another. So webhooks use one connection at a time, and never while they wait for
/// a receiver.
class Dispatcher {
public:
    Dispatcher(const Registry& registry, const WebhookOptions& options, const Runtime& runtime);

    [[nodiscard]] const DeliveryCounts& counts() const { return counts_; }

private:
    struct Held {
        std::shared_ptr<Channel> channel;
        Channel::Report saved;
        Duration savedAt{};
        bool isConfirmed = true; ///< Whether the last look at its row found it ours.
    };

    Turn runRound();
    void finish();
    void followLog();
    void noteRevisions(WebhookRevisions revisions);
    void forgetLostHistory();
    void dropIf(const std::function<bool(WebhookId, const Held&)>& isOver);
    [[nodiscard]] bool saveIsDue() const;
    [[nodiscard]] LeaseRequest leaseRequest(bool leaving, Duration now) const;
    void saveProgress(bool leaving);
    void adopt(LeaseOutcome outcome, const LeaseRequest& request, Duration started);
    void pauseHopeless();

    const Registry& registry_;
    const HolderId holder_ = HolderId::random();
    DeliveryCounts counts_;
    ChannelSurroundings surroundings_;

    std::map<WebhookId, Held> held_;
    std::optional<ChainHead> seen_; ///< No channel has been given an event past it.
    WebhookRevisions revisions_;    ///< Of every endpoint, as of `seen_`.
    bool endpointsChanged_ = false;
    Duration nextIdleLook_{};
    Duration nextSave_{};
    Duration nextRenewal_{};
    std::set<std::string> keyTroubles_;
    Feed feed_;
    Sender sender_;
    Task rounds_;
};

} // namespace tenantctl
