#pragma once

#include "core/base/crypto.hpp"
#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"
#include "core/model/columns.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

/// Who wrote an event. A client may submit any action, but never as the registry.
enum class Origin : std::uint8_t { registry, client };

constexpr auto enumNames(Origin /*tag*/) {
    return std::array{"registry", "client"};
}

struct AuditEvent {
    EventId id = 0;
    Instant createdAt;
    Origin origin = Origin::registry;
    std::string action;
    std::optional<TenantId> tenantId;
    std::optional<ProjectId> projectId;
    std::string actorId;
    std::string actorName;
    std::string actorType;
    std::string targetId;
    std::string targetType;
    std::string targetName;
    std::string product;
    std::string metadata; ///< Compact JSON, or empty.
    std::string sourceIp;
    std::string userAgent;
    std::string caller;
    std::string requestId;
    Digest previousHash{};
    Digest hash{};

    /// The `audit.erased` event that took this one's content. No event starts with it, and no hash covers it.
    std::optional<EventId> erasedBy;

    /// About what it takes in memory or on the wire.
    [[nodiscard]] std::size_t weight() const { return sizeof(AuditEvent) + metadata.size() + userAgent.size(); }

    /// The table, JSON and CSV all have these names in this order.
    static void forEachColumn(auto& event, auto visit) {
        using enum Trait;
        visit("id", event.id, none);
        visit("created_at", event.createdAt, none);
        visit("origin", event.origin, none);
        visit("action", event.action, none);
        visit("tenant_id", event.tenantId, personal);
        visit("project_id", event.projectId, personal);
        visit("actor_id", event.actorId, personal);
        visit("actor_name", event.actorName, personal);
        visit("actor_type", event.actorType, personal);
        visit("target_id", event.targetId, personal);
        visit("target_type", event.targetType, personal);
        visit("target_name", event.targetName, personal);
        visit("product", event.product, personal);
        visit("metadata", event.metadata, personal);
        visit("source_ip", event.sourceIp, personal);
        visit("user_agent", event.userAgent, personal);
        visit("caller", event.caller, personal);
        visit("request_id", event.requestId, personal);
        visit("prev_hash", event.previousHash, none);
        visit("hash", event.hash, none);
    }
};

/// The newest event. An empty log has id 0 and a hash of zeros.
struct ChainHead {
    EventId id = 0;
    Digest hash{};
    Instant createdAt;
};

/// The events from `firstId` to `lastId`.
struct EventRange {
    EventId firstId = 1;
    EventId lastId = 0;

    bool operator==(const EventRange&) const = default;

    [[nodiscard]] std::int64_t count() const { return lastId - firstId + 1; }
};

enum class Order : std::uint8_t { desc, asc };

constexpr auto enumNames(Order /*tag*/) {
    return std::array{"desc", "asc"};
}

/// Whether an action is one of these, where a final `*` matches any ending. With no pattern, every action is.
bool fitsAny(const std::vector<std::string>& patterns, std::string_view action);

/// A kind of events. An empty list of tenants or actions stands for any.
struct EventChoice {
    std::optional<Origin> origin;
    std::vector<TenantId> tenants; ///< An event without a tenant counts as the nil id's.
    std::vector<std::string> actions;
    std::vector<TenantId> exceptTenants;

    bool operator==(const EventChoice&) const = default;

    [[nodiscard]] bool takes(const AuditEvent& event) const;
};

struct EventFilter {
    std::optional<TenantId> tenantId;
    std::optional<ProjectId> projectId;
    std::string product;
    std::string actorId;
    std::string targetId;
    std::string action; ///< A final `*` matches any ending.
    std::optional<Origin> origin;
    std::optional<Instant> since; ///< Inclusive.
    std::optional<Instant> until; ///< Exclusive.
    std::optional<EventId> afterId;
    std::optional<EventId> beforeId;
    std::vector<TenantId> tenantIds; ///< Any of these.
    std::string targetName;
    std::string target;             ///< The target's id or name, or a key's prefix. No index serves it.
    std::string changed;            ///< A field in `metadata.changes`.
    bool withoutOperators = false;  ///< Leaves out the events that `isByOperator`.
    std::vector<EventChoice> anyOf; ///< No index serves it.

    [[nodiscard]] std::optional<std::string> actionPrefix() const {
        return action.ends_with('*') ? std::optional(action.substr(0, action.size() - 1)) : std::nullopt;
    }
};

/// What a store's search by that filter finds, apart from the range of ids.
bool passes(const EventFilter& filter, const AuditEvent& event);

/// How much of the log one read may take on.
struct StretchBounds {
    std::int64_t lookedAt = 0;
    std::size_t bytes = 0; ///< Of the events that it returns or has to look into.
};

/// What events can be counted by.
enum class EventFacet : std::uint8_t { action, actor, tenant };

struct EventCount {
    std::string value;
    std::int64_t count = 0;
};

} // namespace tenantctl
