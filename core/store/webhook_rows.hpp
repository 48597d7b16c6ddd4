#pragma once

#include "core/model/webhook.hpp"

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

using WebhookRevisions = std::map<WebhookId, std::int64_t>;

struct RenewedLease {
    Instant storeTime;

    /// Whether no other server can have taken one of the holder's endpoints since its last renewal, or will before its
    /// lease ends. Otherwise it has to look at each, and renew that by itself.
    bool coversEndpoints = false;
};

class WebhookRows {
public:
    virtual ~WebhookRows() = default;

    /// In name order.
    virtual std::vector<Webhook> all() = 0;
    virtual WebhookRevisions revisions() = 0;

    /// Reads one afresh, and in a transaction that writes, locks it.
    virtual std::optional<Webhook> lock(WebhookId id) = 0;

    /// Extends the holder's one lease for all of its endpoints, and ends those of others that have lapsed.
    virtual RenewedLease renewLease(HolderId holder, Duration length) = 0;
    virtual std::vector<HolderId> liveHolders() = 0;

    /// Locks those that are the holder's, apart from the quiet ones, and those that are neither paused nor under a
    /// lease of either kind. It leaves out any that it would have to wait for.
    virtual std::vector<Webhook> lockAvailable(HolderId holder, const std::vector<WebhookId>& quiet) = 0;

    virtual void put(const std::vector<Webhook>& webhooks) = 0;
    virtual void remove(WebhookId id) = 0;

    /// The clock that leases run on.
    virtual Instant leaseTime() = 0;
};

} // namespace tenantctl
