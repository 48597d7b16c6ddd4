#pragma once

#include "core/change.hpp"
#include "core/webhooks/channel.hpp"
#include "core/webhooks/sealing.hpp"

#include <cstdint>
#include <map>
#include <string>
#include <vector>

// A server's bookkeeping: in one transaction it saves how far its channels have come, renews its lease, gives up the
// endpoints that it is done with, and takes those that nobody holds.

namespace tenantctl {

/// An open channel, as it stood before the transaction.
struct ChannelStanding {
    std::int64_t revision = 0;
    std::int64_t fence = 0;
    Channel::Report report;
    bool isQuiet = false; ///< Its row has nothing to learn, and was ours at the last look.
};

struct LeaseRequest {
    HolderId holder;
    std::map<WebhookId, ChannelStanding> channels;
    bool renew = false;   ///< Whether rows that its lease does not cover are due to be renewed.
    bool leaving = false; ///< The server is stopping, and takes nothing on.
};

struct LeaseOutcome {
    std::vector<WebhookId> saved; ///< Their rows have their reports, or want none.
    std::vector<WebhookId> renewed;
    std::vector<WebhookId> unseen;   ///< Their rows are locked, or another server's.
    std::vector<WebhookId> outdated; ///< Their rows have changed, so their channels must retire.
    std::vector<WebhookId> closed;   ///< Their channels had finished, and are accounted for.
    std::vector<Webhook> taken;
    std::vector<std::string> keyTroubles; ///< Why this server cannot take some that nobody holds.
};

LeaseOutcome settleLeases(const View& view, const LeaseRequest& request, const SealingKey& key);

} // namespace tenantctl
