#pragma once

#include "core/runtime/clock.hpp"
#include "core/store/memory/table.hpp"
#include "core/store/webhook_rows.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

namespace tenantctl::memory {

class MemoryWebhooks final : public WebhookRows {
public:
    explicit MemoryWebhooks(UndoLog& undo) : table_(undo), leases_(undo) {}

    std::vector<Webhook> all() override { return table_.all(); }

    WebhookRevisions revisions() override {
        WebhookRevisions found;
        for (const auto& [name, webhook] : table_.rows()) {
            found[webhook.id] = webhook.revision;
        }
        return found;
    }

    std::optional<Webhook> lock(WebhookId id) override {
        const auto found = table_.select([&](const Webhook& webhook) { return webhook.id == id; });
        return found.empty() ? std::nullopt : std::optional(found.front());
    }

    RenewedLease renewLease(HolderId holder, Duration length) override {
        const Instant now = leaseTime();
        const bool isUnbroken = leases_.find(holder).has_value();
        leases_.removeIf([&](Instant until) { return until <= now; });
        leases_.put(holder, now + length);
        return {now, isUnbroken};
    }

    std::vector<HolderId> liveHolders() override {
        std::vector<HolderId> live;
        for (const auto& [holder, until] : leases_.rows()) {
            if (until > leaseTime()) {
                live.push_back(holder);
            }
        }
        return live;
    }

    std::vector<Webhook> lockAvailable(HolderId holder, const std::vector<WebhookId>& quiet) override {
        return table_.select([&, now = leaseTime()](const Webhook& webhook) {
            const DeliveryLease& lease = webhook.lease;
            const bool isHeld = lease.heldAt(now) || (lease.holder && leases_.find(*lease.holder));
            return (lease.holder == holder && std::ranges::find(quiet, webhook.id) == quiet.end()) ||
                   (!webhook.paused() && !isHeld);
        });
    }

    void put(const std::vector<Webhook>& webhooks) override {
        for (const Webhook& webhook : webhooks) {
            table_.insertOrUpdate(webhook.name, webhook);
        }
    }

    void remove(WebhookId id) override {
        table_.removeIf([&](const Webhook& webhook) { return webhook.id == id; });
    }

    Instant leaseTime() override { return Clock().now(); }

private:
    Table<std::string, Webhook> table_;
    Table<HolderId, Instant> leases_;
};

} // namespace tenantctl::memory
