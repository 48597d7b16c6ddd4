#pragma once

#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"
#include "core/model/columns.hpp"
#include "core/model/event.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tenantctl {

using WebhookId = Id<struct WebhookTag>;

/// Names one run of one server.
using HolderId = Id<struct HolderTag>;

enum class WebhookFormat : std::uint8_t { standard, jsonl };
enum class DeliveryOrder : std::uint8_t { log, tenant };
enum class OriginChoice : std::uint8_t { registry, client, all };
enum class PauseReason : std::uint8_t { none, requested, gone, failing };

constexpr auto enumNames(WebhookFormat /*tag*/) {
    return std::array{"standard", "jsonl"};
}

constexpr auto enumNames(DeliveryOrder /*tag*/) {
    return std::array{"log", "tenant"};
}

constexpr auto enumNames(OriginChoice /*tag*/) {
    return std::array{"registry", "client", "all"};
}

constexpr auto enumNames(PauseReason /*tag*/) {
    return std::array{"none", "requested", "gone", "failing"};
}

/// Which events an endpoint gets.
struct Subscription {
    std::vector<std::string> actions; ///< Any of these, or with none every action. A final `*` matches any ending.
    std::optional<TenantId> tenantId;
    OriginChoice origin = OriginChoice::registry;

    bool operator==(const Subscription&) const = default;

    [[nodiscard]] std::optional<Origin> onlyOrigin() const {
        if (origin == OriginChoice::all) {
            return std::nullopt;
        }
        return origin == OriginChoice::client ? Origin::client : Origin::registry;
    }

    [[nodiscard]] EventChoice choice() const {
        return {onlyOrigin(), tenantId ? std::vector{*tenantId} : std::vector<TenantId>{}, actions};
    }
};

/// The failures since the last success.
struct FailureStreak {
    std::int64_t count = 0;
    std::optional<Instant> since;
    std::optional<Instant> nextAttemptAt;
    std::string lastError;
    std::string lastAnswer; ///< The start of its body. It may echo the event, so no event or log has it.
    std::optional<EventId> eventId;

    bool operator==(const FailureStreak&) const = default;
};

/// How far delivery in the order of tenants has run ahead of its position. It means nothing without a tenant.
struct Lead {
    EventId through = 0;            ///< No event up to this one is owed, apart from these tenants'.
    std::vector<TenantId> tenants;  ///< The nil id stands for the events of no tenant.
    std::vector<EventId> positions; ///< One for each tenant, after which its events are owed.

    bool operator==(const Lead&) const = default;

    [[nodiscard]] EventId positionOf(std::optional<TenantId> tenant) const {
        const auto found = std::ranges::find(tenants, tenant.value_or(TenantId{}));
        return found == tenants.end() ? through : positions.at(static_cast<std::size_t>(found - tenants.begin()));
    }
};

/// How far delivery has come. It is bookkeeping, not a change, and has no audit event.
struct DeliveryState {
    EventId position = 0; ///< No event up to this one is still owed.
    std::optional<Instant> lastDeliveredAt;
    FailureStreak failures; ///< With a lead, those of the oldest event that fails.
    Lead lead;

    bool operator==(const DeliveryState&) const = default;
};

/// All but the names are sealed under `webhooks.key`.
struct SealedSecrets {
    std::string keyId; ///< Tells which key that was.
    std::string current;
    std::string previous;
    std::optional<Instant> previousUntil;
    std::string headerName;
    std::string headerValue;
};

/// One server at a time delivers to an endpoint.
struct DeliveryLease {
    std::optional<HolderId> holder;
    std::optional<Instant> until; ///< By the store's clock. The holder's own lease may keep it for longer.

    /// Rises when the lease is taken and when an admin moves the position. Progress under an older one is void.
    std::int64_t fence = 0;

    [[nodiscard]] bool heldAt(Instant storeTime) const { return until && storeTime < *until; }
};

struct Webhook {
    WebhookId id;
    std::string name;
    std::string url;
    WebhookFormat format = WebhookFormat::standard;
    Subscription subscription;
    SealedSecrets secrets;
    PauseReason pause = PauseReason::none;
    std::int64_t revision = 0; ///< Rises with every change that has an event.
    Instant createdAt;
    Instant updatedAt;
    DeliveryState delivery;
    DeliveryLease lease;
    DeliveryOrder order = DeliveryOrder::log;

    [[nodiscard]] bool paused() const { return pause != PauseReason::none; }

    static void forEachColumn(auto& webhook, auto visit) {
        using enum Trait;
        visit("id", webhook.id, none);
        visit("name", webhook.name, changeable);
        visit("url", webhook.url, changeable);
        visit("format", webhook.format, changeable);
        visit("actions", webhook.subscription.actions, changeable);
        visit("tenant_id", webhook.subscription.tenantId, changeable);
        visit("origin", webhook.subscription.origin, changeable);
        visit("sealing_key_id", webhook.secrets.keyId, changeable);
        visit("sealed_secret", webhook.secrets.current, changeable);
        visit("sealed_previous_secret", webhook.secrets.previous, changeable);
        visit("previous_secret_until", webhook.secrets.previousUntil, changeable);
        visit("header_name", webhook.secrets.headerName, changeable);
        visit("sealed_header_value", webhook.secrets.headerValue, changeable);
        visit("pause_reason", webhook.pause, changeable);
        visit("revision", webhook.revision, changeable);
        visit("created_at", webhook.createdAt, changeable);
        visit("updated_at", webhook.updatedAt, changeable);
        visit("delivered_through", webhook.delivery.position, changeable);
        visit("last_delivered_at", webhook.delivery.lastDeliveredAt, changeable);
        visit("failures", webhook.delivery.failures.count, changeable);
        visit("failing_since", webhook.delivery.failures.since, changeable);
        visit("next_attempt_at", webhook.delivery.failures.nextAttemptAt, changeable);
        visit("last_error", webhook.delivery.failures.lastError, changeable);
        visit("last_answer", webhook.delivery.failures.lastAnswer, changeable);
        visit("failing_event", webhook.delivery.failures.eventId, changeable);
        visit("delivery_order", webhook.order, changeable);
        visit("lead_through", webhook.delivery.lead.through, changeable);
        visit("lead_tenants", webhook.delivery.lead.tenants, changeable);
        visit("lead_positions", webhook.delivery.lead.positions, changeable);
        visit("lease_holder", webhook.lease.holder, changeable);
        visit("lease_until", webhook.lease.until, changeable);
        visit("lease_fence", webhook.lease.fence, changeable);
    }
};

} // namespace tenantctl
