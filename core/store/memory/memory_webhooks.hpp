#pragma once

#include "core/runtime/clock.hpp"
#include "core/store/memory/table.hpp"
#include "core/store/webhook_rows.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl::memory {

class MemoryWebhooks final : public WebhookRows {
public:
    explicit MemoryWebhooks(UndoLog& undo) : table_(undo) {}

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

    std::vector<Webhook> lockAvailable(HolderId holder) override {
        return table_.select([holder, now = leaseTime()](const Webhook& webhook) {
            return webhook.lease.holder == holder || (!webhook.paused() && !webhook.lease.heldAt(now));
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
};

} // namespace tenantctl::memory
